"""`publish --follow`: from a folder in which exports arrive to `wind.scada`. follower.py puts it together."""
