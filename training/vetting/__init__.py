"""Finds what the logbook does not mention, so that no fault is learned as normal."""
