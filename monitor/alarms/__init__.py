"""From residuals to stages: the bank of cells that finds lasting heat, four further rules, and their words."""
