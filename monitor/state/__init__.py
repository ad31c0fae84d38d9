"""What the monitor remembers of a turbine, and how that is stored."""
