"""From the sources to what a board holds: its files, a bundle, and mip's list."""
