"""Committing each batch's state and output so that nothing is lost, doubled or taken out of turn."""
