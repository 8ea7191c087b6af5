"""Raspberry Pi Pico, with a MAX3232."""

NAME = "pico"
ARCH = "armv6m"
WIFI = False

METER_UART = 0
METER_TX = 0
METER_RX = 1
ENABLE = 2  # through the transceiver, so low enables
TRANSCEIVER_POWER = 3  # high is on
