"""Networks, their inference, and the saved bundle."""
