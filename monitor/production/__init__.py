"""The second monitor: what each turbine could have produced, and where the rest went."""
