"""From hours to health and alerts. Nothing here does I/O or reads a clock."""
