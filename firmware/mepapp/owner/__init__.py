"""What an owner does without a cable: set-up, changing the settings, and updates."""
