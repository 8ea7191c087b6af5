"""A step: finding a payload a place in the queue, and a file."""

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from . import Job

_LARGEST = 65_536
_MOST_JOBS = 4
_SPOOLING_MS = 60_000


def run(job: "Job") -> str:
    """`data` is what has come of the payload, and `size` what has not. None is until the end."""
    client, folder, queue = job.get("client"), job["prices"]["spot"], job["queue"]
    size = job["size"]
    job["left"] = _LARGEST + 1 - len(job["data"]) if size is None else size
    if client:
        job["connection"] = client.connection
        if not (size or job["data"]):  # which is how a retained message is removed
            return ""
    if len(job["data"]) + (size or 0) > _LARGEST:
        raise ValueError(f"is larger than {_LARGEST} bytes", "413 Content Too Large")
    try:
        os.stat(folder)
    except OSError:
        from mepapp.platform.storage import make_folders

        make_folders(folder)
    for number in range(_MOST_JOBS):
        path = f"{folder}/in{number}"
        if path not in queue:
            job.update(path=path, mode="wb", due=job["state"].clock.now() + _SPOOLING_MS)
            job.update(at=0, found=(), item=None, values={}, pages={}, lists={}, span=None)
            queue.append(path)
            return "spooling"
    raise ValueError("came while others were waiting: try again", "503 Service Unavailable")
