"""uStepper's ESP32-C3 MEP module."""

NAME = "ustepper"
ARCH = "rv32imc"
WIFI = True

METER_UART = 1
METER_TX = 7
METER_RX = 6
ENABLE = 5  # through the transceiver, so low enables
TRANSCEIVER_POWER = None
SETUP_BUTTON = 9  # BOOT
P1_UART = None  # the chip's only other UART is the REPL's

# The GPIOs that exist, and that neither the flash, the radio nor USB needs.
GPIOS = tuple(range(11)) + (20, 21)
INPUT_ONLY = ()
I2C_BUSES = (0,)  # the default first
SPI_BUSES = (1,)

HEAP = 128_000  # what Wi-Fi, lwIP and mbedTLS leave; gc.mem_free() counts their share too
TCP_CONNECTIONS = 8
LISTENERS = 2  # beside those. ESP-IDF has 10 sockets of any kind, so a further one takes of them.
