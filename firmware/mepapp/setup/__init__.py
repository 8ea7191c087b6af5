"""Changing the settings without a cable: the set-up access point, and the owner's routes."""
