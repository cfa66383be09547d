"""The progress bar of long computations."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

_SECONDS_BEFORE_SHOWING = 2


def check_progress(progress: Any) -> None:
    if not (isinstance(progress, bool) or (isinstance(progress, str) and progress == "auto")):
        raise ValueError(f"progress must be 'auto', True or False, not {progress!r}.")


@contextmanager
def progress_bar(
    progress: bool | str, description: str, total: float
) -> Iterator[Callable[[float], None]]:
    """Yield a thread-safe function that advances a bar.

    With "auto" the bar waits, and shows only where a person is watching.
    """
    auto = progress == "auto"
    if not (_is_watched() if auto else progress):
        yield lambda _: None
        return
    lock = threading.Lock()
    with tqdm(
        total=total,
        desc=description,
        bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
        delay=_SECONDS_BEFORE_SHOWING if auto else 0,
        leave=False,
        miniters=0,
    ) as bar:

        def advance(amount: float) -> None:
            with lock:
                bar.update(min(amount, total - bar.n))

        yield advance


def _is_watched() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    try:
        return hasattr(shell, "kernel") or sys.stderr.isatty()
    except (AttributeError, OSError, ValueError):  # A logger, a closed file, or no stream at all.
        return False
