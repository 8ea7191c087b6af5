"""What surrounds a Pico W's radio. It all exists in memory: no socket is ever opened."""

from .broker import Broker
from .browser import Browser
from .lan import BROKER_NAME, Phone, Router
from .radio import PASSWORD, SSID, Radio
from .timers import Timers

# The part of config.json with which a board finds this network and its broker.
HOME = {"wifi": {"ssid": SSID, "password": PASSWORD}, "mqtt": {"url": f"mqtt://{BROKER_NAME}"}}

__all__ = ["BROKER_NAME", "HOME", "PASSWORD", "SSID", "Network"]


class Network:
    """`router` is also the host of `broker` and `browser`. All of them outlast a reset."""

    def __init__(self, mcu, run_until):
        self._timers = Timers(mcu.clock)
        self._run_until = run_until
        self.radio = Radio(mcu, self._timers)
        self.router = Router(self.radio, self._timers)
        self.broker = Broker(self.router, self._timers)
        self.browser = Browser(self.router, self._timers, run_until)

    def join_access_point(self, within_s=30):
        """Wait for the board's own network, and return the browser of a phone that is on it."""
        self._run_until(lambda: self.radio.access_point, within_s)
        phone = Phone(self.radio, self._timers)
        self._run_until(lambda: phone.board_address, within_s)
        return Browser(phone, self._timers, self._run_until)
