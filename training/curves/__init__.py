"""Learns each turbine's power curve, and how it stands to its neighbours."""
