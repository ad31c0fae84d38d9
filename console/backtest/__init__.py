"""Running the monitor over files, and the folder of its results."""
