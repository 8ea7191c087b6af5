"""A stand-in for a board's `machine`, on either runtime. `one_boot` brings it to life."""

import sys

PWRON_RESET, WDT_RESET = 1, 3
cause = PWRON_RESET
feeds = 0
timeouts = []
timers = []
low = set()  # the GPIOs that are at ground
handlers = {}  # of each GPIO's interrupt


class Like:
    """A module, but for these changes."""

    def __init__(self, module, **changes):
        self._module = module
        for name, value in changes.items():
            setattr(self, name, value)

    def __getattr__(self, name):
        return getattr(self._module, name)


def reset_cause():
    return cause


def reset():
    sys.exit(0)


def drive(gpio, level):
    pin = Pin(gpio, value=level)
    handlers[gpio](pin)


def unique_id():
    return b"\xe6\x61\x38\x52\x83\x4f\xbe\xef"


class WDT:
    def __init__(self, timeout):
        timeouts.append(timeout)

    def feed(self):
        global feeds
        feeds += 1


class Timer:
    ONE_SHOT, PERIODIC = 0, 1

    def __init__(self, number):
        pass

    def init(self, mode, period, callback):
        timers.append((period, callback))

    def deinit(self):
        pass


class Pin:
    IN, OUT, PULL_UP, IRQ_RISING, IRQ_FALLING = 0, 1, 1, 1, 2

    def __init__(self, number, *_, value=None):
        self.number = number
        self.value(value)

    def value(self, level=None):
        if level is not None:
            (low.discard if level else low.add)(self.number)
        return int(self.number not in low)

    def irq(self, handler, *_, **__):
        handlers[self.number] = handler


class SPI:
    def __init__(self, *_, **__):
        pass

    def write(self, data):
        pass


class RTC:
    def datetime(self, *_):
        return 2021, 1, 1
