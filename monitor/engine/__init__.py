"""Takes turbines through their hours: the compiled step, and all around it that needs Python."""
