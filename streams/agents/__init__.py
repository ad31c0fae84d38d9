"""The Faust application, and what its two agents compute."""
