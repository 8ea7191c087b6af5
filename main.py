"""Runs after boot.py."""

from mepapp.start import main

main()
