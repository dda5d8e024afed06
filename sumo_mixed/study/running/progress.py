"""A progress bar on a terminal, and an occasional line in a log."""

import contextlib
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

LOG_INTERVAL_S = 30.0


@contextlib.contextmanager
def progress(title: str, total: int, show: bool) -> Iterator[Callable[[], None]]:
    """Yields the function to call as each of `total` things is done."""
    console = Console(stderr=True)
    is_live = show and total > 0 and (console.is_terminal or console.is_jupyter)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with contextlib.ExitStack() as stack:
        bar = Progress(*columns, console=console, transient=True)
        task, printed_at = bar.add_task(title, total=total), time.monotonic()
        if is_live:
            stack.enter_context(bar)

        def advance() -> None:
            nonlocal printed_at
            bar.advance(task)
            if show and not is_live and time.monotonic() - printed_at > LOG_INTERVAL_S:
                printed_at = time.monotonic()
                console.print(f"{title}: {bar.tasks[0].completed:.0f} of {total}", highlight=False)

        yield advance
