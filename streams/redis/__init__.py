"""The connection, the agents' checkpoints, and what operators enter."""
