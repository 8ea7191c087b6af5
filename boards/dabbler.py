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
