"""What travels in Kafka, beside the records, health and alerts that the core defines."""
