"""Raspberry Pi Pico W, with a MAX3232."""

NAME = "pico_w"
ARCH = "armv6m"
WIFI = True
COMPRESSED = True  # or the flash would not hold two bundles beside the history

METER_UART = 0
METER_TX = 0
METER_RX = 1
ENABLE = 2  # through the transceiver, so low enables
TRANSCEIVER_POWER = 3  # high is on
SETUP_BUTTON = "bootsel"
P1_UART = 1
P1_RX = 21  # never read, but a UART must have one

# The GPIOs that exist, and that neither the flash, the radio nor USB needs.
GPIOS = tuple(range(23)) + (26, 27, 28)
INPUT_ONLY = ()
I2C_BUSES = (1, 0)  # the default first
SPI_BUSES = (1, 0)

HEAP = 201_120  # gc.mem_free() at boot, after a collection, on stock 1.28, emulated
TCP_CONNECTIONS = 5  # lwIP's default
LISTENERS = 8  # beside those
