"""The firmware as a registered device. Loaded only when the owner has set `register`."""
