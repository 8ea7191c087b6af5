"""A command's way to a real meter: the port, the key, and what may be wrong with them."""
