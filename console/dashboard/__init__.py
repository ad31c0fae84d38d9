"""The operator's web page: its history, its feeds, and its JSON API."""
