"""The week on one page, for the terminal, the dashboard and the weekly mail."""
