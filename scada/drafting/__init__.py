"""From files alone to a first `farm.toml`."""
