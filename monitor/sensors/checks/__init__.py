"""The sensor checks, one to a file. `masking.py` calls them."""
