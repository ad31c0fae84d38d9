"""What a healthy turbine would read, and how far from that it may be."""
