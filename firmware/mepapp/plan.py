"""What the stages agree on: the plan, and why one ends. See docs/contributors/architecture.md."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import NotRequired, TypedDict

    from mepapp.settings.parts import Parts

    Read = list[int]  # a table, an offset and a size

    class Witness(TypedDict):
        """A read that the plan rests on. The run stage repeats it, and expects the same reply.

        Each field is in hex.
        """

        request: str
        mask: str  # places in the reply, each followed by its bits that count. Empty for all
        crc: str

    class Registers(TypedDict):
        """Values that are read in one frame."""

        table: int
        offsets: list[int]
        names: list[str]
        factors: list[int]

    class Counts(TypedDict):
        """Counters that are read in one frame, and where each starts and ends in it."""

        read: Read
        spans: dict[str, list[int]]

    class Reads(TypedDict):
        """What the poller reads."""

        present: list[Registers]
        totals: list[Registers]
        tariffs: list[Registers]
        quality: Counts | None
        han: Read | None  # whose lowest bit is "Deactivate HAN"
        local_clock: bool  # the meter withholds its zone, so that clock is the zone's witness
        identity: list[Witness]  # which meter it is, and the version of its set-up
        witnesses: list[list[Witness]]  # groups, whose members take turns

    class Profile(TypedDict):
        """The data set of the load profile that fills the history. Sizes are in bytes."""

        table: int
        status: Read
        blocks: int
        block: int
        header: int
        marks: int  # where a header has its bit for each interval
        count: int  # of the intervals in a block
        record: int
        minutes: int
        channels: list[list[int]]  # import and export: its number, its place, and its factor or 0
        since: int  # the UTC minute from which these channels were logged

    class Meter(TypedDict, total=False):
        """What the parts know of the meter. It is empty while there is no plan for one."""

        names: dict[str, str]  # its serial number, maker, model and firmware
        negotiated: bool  # `auto` settled for less than TLS
        zone: list[int]  # standard time's offset and what summer adds, in minutes, if it tells
        phases: int  # a bit for each
        rollover: int | None  # in Wh
        folder: str  # of its history
        profile: Profile | str  # or why there is none
        id: str  # this and the next two are for MQTT
        topic: str
        client: str
        mac: str  # this and the next are for the grid meters
        tiered: bool

    class Plan(TypedDict):
        """A draft follows from the settings alone. The meter completes it."""

        parts: Parts
        button: int | str | None  # that reopens set-up
        heap: int
        short_lived: int  # how many plans in a row have soon ceased to hold
        saved: bool
        meter: NotRequired[Meter]
        reads: NotRequired[Reads]
        problem: NotRequired[str]  # why the meter could not be described
        waiting: NotRequired[list[str]]  # the parts that wait for that
        spare: NotRequired[int]  # bytes of heap, by the budget


# With this much to spare, code on demand stays loaded, and changes are taken beside the readings.
ROOMY = 76_000
TIGHT = 12_000  # with less, the discovery messages are made ahead, and start-up code is freed
FOLDER = "state/plan"
PLAN = "state/plan/plan.json"
SHOWN = "state/plan/shown.json"  # what the settings page may see
DISCOVERY = "state/plan/discovery"
DISCOVERY_RECORD = "<3H"  # the sizes of a name, a topic and a text, which follow it
# Reasons to restart that only lead from one stage to another.
METER_CHANGED = "a change at the meter"
FOR_THE_OWNER = "the settings page"
UPDATE_KEPT = "an update that is kept"
