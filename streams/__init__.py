"""Faust agents, Kafka topics, Redis stores and Prometheus metrics."""
