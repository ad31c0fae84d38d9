"""The life of a model's folder: its candidate, the models that it has replaced, and who did what."""
