"""A stand-in for a board's `machine`, on either runtime. A reset ends the process."""

import sys

PWRON_RESET, WDT_RESET = 1, 3
cause = PWRON_RESET
feeds = 0
timeouts = []
timers = []
low = set()  # the GPIOs that are pulled to ground


def reset_cause():
    return cause


def reset():
    sys.exit(0)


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
    IN, PULL_UP = 0, 1

    def __init__(self, number, *_):
        self._number = number

    def value(self):
        return int(self._number not in low)


class RTC:
    def datetime(self, *_):
        return 2021, 1, 1
