"""What all layers share: how code is compiled, its tables, what each signal is, and what the neighbours have."""
