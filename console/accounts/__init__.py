"""Named users of the dashboard: their rights, their passwords and keys, and changes to them."""
