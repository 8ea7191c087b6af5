"""The start of a job that comes by POST."""

from mepapp.owner.gate import Denied, Gate
from mepapp.platform.http import PIECE, Refusal, Request

TYPE_CHECKING = False
if TYPE_CHECKING:
    from . import Job

_LARGEST = 65_536  # as in `opening`
_LULL_MS = 100


async def run(job: "Job", request: Request) -> str:
    if request.method != "POST":
        raise Refusal("405 Method Not Allowed")
    owner, headers = job["owner"], request.headers
    digits = headers.get("content-length", "")
    if not job["limited"] and headers.get("host", "").startswith("localhost"):
        headers["host"] = headers["host"].replace("localhost", "127.0.0.1")
    try:
        Gate(request.connection.clock, owner, "web.password is not set").admit(headers)
        if not digits.isdigit():
            raise Denied("411 Length Required", "the request has no Content-Length")
    except Denied as denied:
        job["denied"] = denied.args
    connection, size = request.connection, int(digits) if digits.isdigit() else 0
    job.update(connection=connection, data=b"", size=size)
    request.answered = True  # so that it is not tried again, with part of its body gone
    if "denied" in job or size > _LARGEST:
        try:  # closing with much unread would reset the connection, and lose our answer
            for _ in range(min(size, 2 * _LARGEST) // PIECE):
                await connection.receive(PIECE, connection.clock.now() + _LULL_MS)
                await connection.clock.sleep(0)
        except OSError:
            pass
    elif size:
        job["data"] = await request.read_body(min(size, PIECE))
        job["size"] -= len(job["data"])
    return "closing" if "denied" in job else "opening"
