"""Dabbler's ESP32 MEP module."""

NAME = "dabbler"
ARCH = "xtensawin"
WIFI = True

METER_UART = 2
METER_TX = 17
METER_RX = 16
ENABLE = 5  # through the transceiver, so low enables
TRANSCEIVER_POWER = 32  # high is on
SETUP_BUTTON = 0  # BOOT
P1_UART = 1
P1_RX = 39  # never read, but a UART must have one

# The GPIOs that exist, and that neither the flash, the radio nor USB needs.
GPIOS = (0, 2, 4, 5, 12, 13, 14, 15, 16, 17, 18, 19, 21, 22, 23, 25, 26, 27, 32, 33, 34, 35, 36, 39)
