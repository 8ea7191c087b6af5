"""An ESP32-S3 development board, with or without PSRAM, and a MAX3232."""

NAME = "esp32s3"
ARCH = "xtensawin"
CHIP = "ESP32S3"  # which ARCH does not tell from an ESP32
WIFI = True

METER_UART = 2
METER_TX = 17
METER_RX = 18
ENABLE = 5  # through the transceiver, so low enables
TRANSCEIVER_POWER = 4  # high is on
SETUP_BUTTON = 0  # BOOT
P1_UART = 1
P1_RX = 21  # never read, but a UART must have one

# The GPIOs that exist, and that neither the flash, PSRAM, the REPL nor USB needs.
GPIOS = tuple(range(19)) + (21, 38, 39, 40, 41, 42, 45, 46, 47, 48)
INPUT_ONLY = ()
I2C_BUSES = (1, 0)  # the default first
SPI_BUSES = (1, 2)

HEAP = 128_000  # not measured: the figure of the C3, which has less RAM
TCP_CONNECTIONS = 8
LISTENERS = 2  # beside those. ESP-IDF has 10 sockets of any kind, so a further one takes of them.
