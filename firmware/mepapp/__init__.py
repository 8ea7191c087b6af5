"""The firmware: settings, a supervisor, a poller, one state, and the outputs that show it."""

VERSION = "0.1.0"
