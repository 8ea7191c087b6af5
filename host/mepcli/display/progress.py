"""How far a long job has come, on stderr."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from mepapp.platform import log

Progress = Callable[[str, int, int], None]  # what is being done, how much is done, and of how much

_LINES_A_STAGE = 10


def silently(what: str, done: int, total: int) -> None:
    """Progress that nobody sees."""


def in_lines(what: str, done: int, total: int) -> None:
    """For a log: a line as a stage begins, and at each tenth of it."""
    if total and done * _LINES_A_STAGE % total < _LINES_A_STAGE:
        log(f"{what}: {done} of {total}")


@contextlib.contextmanager
def progress_bar(otherwise: Progress = in_lines, hidden: bool = False) -> Iterator[Progress]:
    """A bar on a terminal, which is gone at the end. Elsewhere, or if `hidden`, `otherwise`."""
    if hidden or not sys.stderr.isatty():
        yield otherwise
        return

    from rich import console, progress  # slow to load

    terminal = console.Console(stderr=True)
    with progress.Progress(console=terminal, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", visible=False)

        def report(what: str, done: int, total: int) -> None:
            if not done:
                bar.reset(task)
            bar.update(task, description=what, completed=done, total=total, visible=True)

        yield report
