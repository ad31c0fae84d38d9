"""When a model is due to be trained again, and what its successor learns from. No I/O, and no clock."""
