"""The last step: saying how a payload has fared, and clearing up after it."""

import json
import os

from mep.dates import iso
from mepapp.platform import describe, report
from mepapp.platform.http import JSON, OK, PIECE, UNAVAILABLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from . import Job


def run(job: "Job") -> str:
    job["pages"] = job["table"] = job["found"] = job["rows"] = None
    if job.get("size") and "client" in job:
        job.setdefault("left", job["size"])
        if _skipped(job):
            return "closing"
        job.pop("client").unread = job["left"]
    if job.get("path") in job["queue"]:
        try:
            os.remove(job["path"])
        except OSError:
            pass  # nothing had come
        job["queue"].remove(job.pop("path"))
    job["state"].spot_changes += bool(job.pop("changed", False))

    error, subject = job.get("error"), "the reply" if "names" in job else "the push"
    if "denied" in job:
        status, text = job["denied"]
    elif isinstance(error, OSError):
        status, text = "507 Insufficient Storage", "the prices cannot be saved"
    elif error and not isinstance(error, ValueError):
        status, text = UNAVAILABLE, f"{subject} could not be read: {describe(error)}"
    elif error:
        status = error.args[1] if len(error.args) == 2 else "422 Unprocessable Content"
        text = f"{subject} {error.args[0]}"
    else:
        status, until = OK, iso((job["last"] + 1) * 900)
        text = f"{subject} had prices until {until}"
    document = {"quarters": job["count"], "until": until} if status == OK else {"error": text}
    job["answer"] = status, JSON, [json.dumps(document).encode()]
    if "names" in job:
        job["problem"] = error and text
    elif "denied" not in job:  # a stranger has no say in the status
        report(job["notes"], "prices", "refused: " + text if error else text)
    return ""


def _skipped(job: "Job") -> int:
    """Some more of a refused message. The client would take minutes over a large one."""
    try:
        size = job["left"] and len(job["client"].connection.read(min(job["left"], PIECE)))
    except OSError:
        return 0  # as the client will find
    job["left"] -= size
    return int(size)
