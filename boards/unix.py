"""MicroPython's unix port on a PC. The setting meter.port names the serial device."""

NAME = "unix"
ARCH = "x64"
WIFI = False
