"""The firmware: it prepares once, and then runs small. See docs/contributors/architecture.md."""

VERSION = "0.3.0"
