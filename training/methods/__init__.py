"""How each method is fitted."""
