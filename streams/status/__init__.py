"""The status logs in the running system: what is kept of each, and how it reaches the core."""
