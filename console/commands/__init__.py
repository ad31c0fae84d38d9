"""The commands. Each imports what is slow to load, torch above all, only when it runs."""
