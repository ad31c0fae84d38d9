"""What a command is given: files, models, times, the running system."""
