"""MicroPython's unix port on a PC. The setting meter.port names the serial device."""

ARCH = "x64"
WIFI = False
