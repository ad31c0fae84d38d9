"""What an hour brings: readings that can be used, how they move, and whether the turbine produces."""
