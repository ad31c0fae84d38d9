"""Reading records, events and masks from files."""
