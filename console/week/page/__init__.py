"""A week in words, fitted to one sheet of paper, and written as text or as HTML."""
