"""Table layouts as data, and their decoders. No I/O."""
