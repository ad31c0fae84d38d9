"""Hours and alerts of the past: the store, and the two ways to fill it."""
