"""The live shell of renewal: it trains candidates from the running system, and acts on their trials."""
