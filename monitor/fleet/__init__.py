"""What joins a farm's turbines: the part of their residuals that they share."""
