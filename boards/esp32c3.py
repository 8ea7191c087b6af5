"""An ESP32-C3 development board, with a MAX3232."""

NAME = "esp32c3"
ARCH = "rv32imc"
WIFI = True

METER_UART = 1
METER_TX = 7
METER_RX = 6
ENABLE = 5  # through the transceiver, so low enables
TRANSCEIVER_POWER = 4  # high is on
SETUP_BUTTON = 9  # BOOT
P1_UART = None  # the chip's only other UART is the REPL's

# The GPIOs that exist, and that neither the flash, the radio nor USB needs.
GPIOS = tuple(range(11)) + (20, 21)
