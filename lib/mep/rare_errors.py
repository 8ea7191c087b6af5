"""The errors that polling never meets. They are imported from `errors`, like the others."""

from .errors import MepError


class BadKey(MepError):
    """The key is not in a form that could be right. Nothing was sent."""

    kind = "bad_key"


_RESULTS = {
    None: "the meter took it, but no answer appeared",
    1: "it did not complete",
    2: "a parameter is invalid",
    3: "it conflicts with the meter's set-up",
    4: "it came at the wrong time",
    5: "the key does not permit it",
    6: "the meter does not know it",
    7: "the meter's table is full",
}


class ProcedureFailed(MepError):
    """A procedure's `result` was not 0. It is None if no answer appeared."""

    kind = "procedure_failed"

    def __init__(self, number: int, result: "int | None") -> None:
        name = f"{'EP' if number & 0x800 else 'BP'}{number & 0x7FF:02}"
        code = "" if result is None else f" (result {result})"
        super().__init__(f"{name} failed: {_RESULTS.get(result, 'no reason is known')}{code}")
        self.result = result


class TransactionFailed(MepError):
    kind = "transaction_failed"


class TooLarge(MepError):
    """Data that the meter would cut short. Nothing was sent."""

    kind = "too_large"


class UnknownSize(MepError):
    """A table was to be read to its end, and nothing tells where that is."""

    kind = "unknown_size"

    def __init__(self, name: str) -> None:
        super().__init__(
            f"the size of {name} cannot be known, since the meter pads reads with zeros"
            " and no dimension table gives it: give a count of bytes to read"
        )


class WearLimit(MepError):
    """One more write would wear the memory faster than is allowed. Try again in `wait_ms`."""

    kind = "wear_limit"

    def __init__(self, wait_ms: int) -> None:
        super().__init__(f"the wear limit allows no write for {wait_ms // 60_000 + 1} minutes")
        self.wait_ms = wait_ms


class NotRecorded(MepError):
    """The meter is not set up to keep what was asked for."""

    kind = "not_recorded"


class NoAnswer(MepError):
    """The meter took a request for an M-Bus device, and it came to nothing."""

    kind = "no_answer"
    advice = "The device may be asleep, out of battery or unplugged."
