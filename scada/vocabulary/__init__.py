"""What the words in a label mean. The vocabulary is data: the three TOML files here."""
