"""A case is one alarm from its start to its end, with what people have done about it."""
