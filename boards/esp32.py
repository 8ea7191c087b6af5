"""An ESP32 development board, with a MAX3232."""

NAME = "esp32"
ARCH = "xtensawin"
WIFI = True

METER_UART = 2
METER_TX = 26
METER_RX = 27
ENABLE = 25  # through the transceiver, so low enables
TRANSCEIVER_POWER = 32  # high is on
SETUP_BUTTON = 0  # BOOT
