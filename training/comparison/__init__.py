"""Two models over the same hours: from files for `compare`, and hour by hour in a live trial."""
