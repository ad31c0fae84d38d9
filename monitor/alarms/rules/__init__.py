"""The ways to raise an alarm that are no running mean against a threshold. `review.py` calls them."""
