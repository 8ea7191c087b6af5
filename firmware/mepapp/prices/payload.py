"""A push or a reply, and what has been found in it so far."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mepapp.settings.spot import FetchSettings

    from . import Inbox

SPOOL = "/in0"  # in the folder of the prices
PAUSE_MS = 60  # after a page is checked or stored. A reading takes many turns of the event loop.
PAGE = 48  # prices that are kept together, so that no object is large
MOST_PAGES = 11  # five days, wherever they start
TOO_MANY = "has prices for more than five days"
TOO_HIGH = "has a price that no market reaches: is the unit right?"
# A price as it was sent takes five bytes, and has ZERO added, so that 0 stands for none.
PRICE_SIZE = 5
ZERO = 1 << 39
# The numbers of the first prices of the bare lists. Those of `today` start at 0.
TOMORROW = 1200
SERIES = 2400


class Payload:
    """Whatever refuses it raises a ValueError, whose text goes on from "the push"."""

    def __init__(self, inbox: "Inbox", retained: bool, source: "FetchSettings | None") -> None:
        self.inbox = inbox
        self.retained = retained
        self.source = source
        self.refusal = "422 Unprocessable Content"  # the status, should it come to that
        # Where the parser has got to. It may leave its scope between any two pieces.
        self.position = 0
        self.path: list[bytes | int | None] = []  # the keys and indexes that lead there
        self.expected = b"{["  # what the next token may start with
        self.in_long_text = False
        self.item: dict[bytes, bytes] = {}  # the fields so far of an item in a list of prices
        # What it has found.
        self.facts: dict[bytes, bytes] = {}  # such as the unit
        self.pages: dict[int, bytearray] = {}  # by UTC quarter, or by the place in a bare list
        self.lengths: dict[bytes, int] = {}  # of the bare lists
        self.timed = False  # whether any price has a time, so that the bare lists do not count
        self.first = 0  # the first UTC quarter that was named
        self.step = 0  # the most quarters that divide the distances from it to all others
        self.other_areas = False
