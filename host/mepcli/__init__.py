"""The `mep` command."""
