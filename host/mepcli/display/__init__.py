"""Readings, plots, screens and progress, shown to people."""
