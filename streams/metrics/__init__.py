"""What a worker says of itself: Prometheus metrics and probes."""
