"""Kafka and Redis on loopback. It needs only the standard library, so that any Python can run `deploy/local-stack`."""
