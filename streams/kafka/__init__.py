"""Connections, topics, and reading and writing beside Faust."""
