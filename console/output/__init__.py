"""What a command says: on the terminal, in its log, as CSV."""
