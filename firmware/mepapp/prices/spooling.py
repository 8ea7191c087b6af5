"""A step: writing what has come of a payload to its file, and then waiting for its turn."""

from mepapp.platform.http import PIECE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from . import Job

_PIECES = 10  # at one go. Each time that the file is opened wears a block of flash.
_POLL_MS = 50
_TURN_MS = 500


def run(job: "Job") -> str:
    state = job["state"]
    late = state.clock.now() > job["due"]
    if _more(job):
        with open(job["path"], job["mode"]) as file:
            job["mode"] = "ab"
            for _ in range(_PIECES):
                file.write(job["data"])
                job["data"] = b""
                if not _more(job):
                    break
    if job["left"] or job["data"]:
        if late:
            raise ValueError("is cut short: the rest did not come")
        job["wait"] = _POLL_MS
        return "spooling"
    if job["size"] and "client" in job:
        job.pop("client").unread = 0
    if job["mode"] == "wb":
        raise ValueError("is empty")
    if state.time() is None and late:
        raise ValueError("came while the meter's time is not known", "503 Service Unavailable")
    if state.time() is None or job["queue"][0] != job["path"]:
        job["wait"] = _TURN_MS
        return "spooling"
    job.update(time=state.time(), offset=state.fresh("time").get("utc_offset_min", 0))
    return "scanning"


def _more(job: "Job") -> bool:
    if job["left"] and not job["data"]:
        try:
            job["data"] = job["connection"].read(min(job["left"], PIECE))
        except OSError:
            if job["size"] is not None:
                raise ValueError("is cut short: the connection ended")
            job["left"] = 0
            return False
        job["left"] -= len(job["data"])
        if job["size"] is None and not job["left"]:
            raise ValueError("is larger than 65536 bytes")
    return bool(job["data"])
