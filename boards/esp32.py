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
P1_UART = 1
P1_RX = 39  # never read, but a UART must have one

# The GPIOs that exist, and that neither the flash, the radio nor USB needs.
GPIOS = (0, 2, 4, 5, 12, 13, 14, 15, 16, 17, 18, 19, 21, 22, 23, 25, 26, 27, 32, 33, 34, 35, 36, 39)
INPUT_ONLY = (34, 35, 36, 39)  # no output and no pull-up
I2C_BUSES = (1, 0)  # the default first
SPI_BUSES = (1, 2)

HEAP = 112_000  # what Wi-Fi, lwIP and mbedTLS leave; gc.mem_free() counts their share too
TCP_CONNECTIONS = 8
LISTENERS = 2  # beside those. ESP-IDF has 10 sockets of any kind, so a further one takes of them.
