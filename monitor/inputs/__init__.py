"""What an hour brings: readings that can be used, repairs, and whether the turbine produces."""
