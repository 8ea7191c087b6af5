"""The energy that is stored, filling it from the meter, and the sub-meters' reads."""
