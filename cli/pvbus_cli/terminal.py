"""Talk on standard error, so that standard output holds the result alone."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


@contextmanager
def progress(title: str) -> Iterator[Callable[[float], None]]:
    """A function that shows the fraction done: as a bar on a terminal, and otherwise as a line for each tenth."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(title, total=1)
            yield lambda done: bar.update(task, completed=done)
        return
    tenths_shown = -1

    def show(done: float) -> None:
        nonlocal tenths_shown
        if (tenths := int(done * 10)) > tenths_shown:
            tenths_shown = tenths
            say(f"{title}: {10 * tenths} %")

    yield show
