"""What a board or a PC provides: ports, pins, Wi-Fi, sockets, storage, the watchdog and the log."""

CONFIG = "config.json"
STATE = "state"
SETUP_BUTTON = "the set-up button"  # as a reason to restart


class SettingsError(Exception):
    """Something that the owner has to put right. The message never quotes a value."""
