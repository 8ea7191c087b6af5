"""The firmware. It prepares a plan once, and then runs small. See docs/architecture.md."""

VERSION = "0.2.0"
