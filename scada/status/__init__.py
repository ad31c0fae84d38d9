"""The controller's status log: its entries, what their texts mean, and how long each lasts."""
