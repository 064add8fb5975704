"""Progress on standard error, shown only once a stage has become slow."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from .._progress import Progress

FIRST_REPORT = 2.0
_INTERVAL, _TERMINAL_INTERVAL = 5.0, 0.25
_BAR = 24


@contextmanager
def stage(name: str) -> Iterator[Progress]:
    """Report the stage's name and age until it ends, with a bar if it calls back."""
    start, finished, redraws = time.monotonic(), threading.Event(), sys.stderr.isatty()
    shares: list[float] = []

    def report() -> None:
        wait, line = FIRST_REPORT, ""
        while not finished.wait(wait):
            bar = "".join(
                f"[{'#' * int(_BAR * share):<{_BAR}}] {share:.0%}, " for share in shares[-1:]
            )
            line = f"{name} ... {bar}{time.monotonic() - start:.0f} s"
            if redraws:
                sys.stderr.write(f"\r{line}")
                sys.stderr.flush()
            else:
                print(line, file=sys.stderr, flush=True)
            wait = _TERMINAL_INTERVAL if redraws else _INTERVAL
        if redraws and line:
            sys.stderr.write(f"\r{' ' * len(line)}\r")

    reporter = threading.Thread(target=report, daemon=True)
    reporter.start()
    try:
        yield lambda done, total: shares.append(done / total)
    finally:
        finished.set()
        reporter.join()
