"""A progress bar that appears only once a job has proved long."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any


@contextmanager
def progress_bar(title: str, show: bool | None = None) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done. By default only terminals and notebooks show it."""
    if show is None:
        show = bool(sys.stderr and sys.stderr.isatty()) or "ipykernel" in sys.modules
    began = time.monotonic()
    bar: Any = None

    with ExitStack() as stack:

        def report(share: float) -> None:
            nonlocal bar
            if bar is None and show and time.monotonic() - began > 1.5:
                from rich.console import Console
                from rich.markup import escape
                from rich.progress import Progress

                bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
                stack.enter_context(bar).add_task(escape(title), total=1.0)
            if bar is not None:
                bar.update(bar.task_ids[0], completed=share)

        yield report
