"""Single hours that are too warm, and their share of a day."""
