"""What the meter has recorded: its load profile and its logs. Reach them through `Meter`."""
