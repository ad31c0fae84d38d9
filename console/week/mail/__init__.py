"""The weekly mail, which runs as a part of `up`."""
