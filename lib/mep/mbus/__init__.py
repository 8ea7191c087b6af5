"""Sub-meters on the M-Bus port."""
