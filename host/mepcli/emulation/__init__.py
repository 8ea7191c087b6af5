"""The emulated meter and its utility, as `mep sim` and `mep demo` set them up."""
