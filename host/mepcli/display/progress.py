"""How far a long job has come."""

import contextlib
import sys
from collections.abc import Iterator

from mepapp.platform.log import log

from ..layouts.reader import Progress


@contextlib.contextmanager
def progress_bar() -> Iterator[Progress]:
    """Progress on stderr: a bar on a terminal, and elsewhere a line as each stage begins."""
    if not sys.stderr.isatty():
        yield lambda what, done, total: None if done else log(f"reading {total} {what}")
        return

    from rich import console, progress  # slow to load

    columns = (*progress.Progress.get_default_columns(), progress.MofNCompleteColumn())
    with progress.Progress(*columns, console=console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", visible=False)

        def report(what: str, done: int, total: int) -> None:
            if not done:
                bar.reset(task, description=what, total=total, visible=True)
            bar.update(task, completed=done)

        yield report
