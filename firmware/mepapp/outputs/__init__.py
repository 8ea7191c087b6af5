"""Each output is loaded only when configured, reads the state, and never talks to the meter."""
