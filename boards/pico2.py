"""Raspberry Pi Pico 2, with a MAX3232."""

NAME = "pico2"
ARCH = "armv7emsp"  # the ARM image, which is the default download
WIFI = False

METER_UART = 0
METER_TX = 0
METER_RX = 1
ENABLE = 2  # through the transceiver, so low enables
TRANSCEIVER_POWER = 3  # high is on
P1_UART = 1
P1_RX = 21  # never read, but a UART must have one

# The GPIOs that exist, and that neither the flash, the radio nor USB needs.
GPIOS = tuple(range(23)) + (26, 27, 28)
INPUT_ONLY = ()
I2C_BUSES = (1, 0)  # the default first
SPI_BUSES = (1, 0)

HEAP = 470_000  # not measured: a Pico's and 256 KB more RAM, less a margin
TCP_CONNECTIONS = 0
LISTENERS = 0
