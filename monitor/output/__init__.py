"""The health of each hour, and the alerts."""
