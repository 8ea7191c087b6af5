"""`mep doctor`."""

from typing import Annotated

import typer

from mepapp.platform import log

from ..meter.connection import Connection, meter_command
from ..meter.diagnosis import diagnose
from ..meter.trace import Trace
from ..options import option
from ..saving import writing


@meter_command
async def doctor(
    connection: Connection,
    trace: Annotated[str | None, option("Save a frame trace that is safe to post.", "FILE")] = None,
) -> None:
    """Say what is wrong with the line or the key, and what to try."""
    async with connection.meter() as meter:
        if trace is not None:
            _save(trace, "", "a")  # a path that will not do is better known at once
        record = meter.channel.trace = Trace(meter.link)
        findings = await diagnose(meter)

    for finding in findings:
        line = f"{'ok' if finding.ok else 'FAIL':4}  {finding.text}"
        print(line)
        record.note(line)
        if finding.advice:
            print(f"try   {finding.advice}")
    if trace is not None:
        _save(trace, record.text(), "w")
        log(f"saved the trace in {trace}")
    if not findings[-1].ok:
        raise typer.Exit(1)


def _save(path: str, text: str, mode: str) -> None:
    with writing(path), open(path, mode, encoding="utf-8") as file:
        file.write(text)
