"""Run tasks on one worker or under any joblib back end, with a progress bar."""

import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from joblib import Parallel, delayed, effective_n_jobs
from tqdm import tqdm

_SECONDS_BEFORE_SHOWING = 2
# In seconds of one core, as the callers estimate them: below the first, workers cost more than
# they save; from the second, processes repay their start, since threads share Python's lock.
THREADS_FROM = 0.1
PROCESSES_FROM = 5.0

Tick = Callable[[float], None]


class _StoppedError(Exception):
    """Another task failed, or the user pressed Ctrl-C."""


class _Ticker:
    """Lets a task report shares of its work. In another process it does nothing."""

    def __init__(self, advance: Tick, size: float, stop: threading.Event) -> None:
        self.advance, self.size, self.stop, self.done = advance, size, stop, 0.0

    def __call__(self, share: float) -> None:
        if self.stop.is_set():
            raise _StoppedError
        self.done += share
        self.advance(share * self.size)

    def __reduce__(self) -> tuple[Any, ...]:
        return _silent_ticker, ()


def _silent_ticker() -> Tick:
    return lambda _: None


class Workers(NamedTuple):
    n_jobs: int | None = None
    progress: bool | str = False

    def count(self, seconds: float) -> int:
        return 1 if seconds < THREADS_FROM else effective_n_jobs(self.n_jobs)

    def run(
        self,
        function: Callable[..., Any],
        tasks: Sequence[tuple[Any, ...]],
        sizes: Sequence[float],
        title: str,
        seconds: float,
        *,
        needs_threads: bool,
    ) -> Iterator[Any]:
        """Yield ``function(*task, tick)`` for each task in turn. An error stops them all."""
        stop = threading.Event()
        with progress_bar(self.progress, title, sum(sizes)) as advance:
            ticks = [_Ticker(advance, size, stop) for size in sizes]
            calls = zip(tasks, ticks, strict=True)
            try:
                if self.count(seconds) == 1 or len(tasks) == 1:
                    results = (function(*task, tick) for task, tick in calls)
                else:
                    kind = "threads" if needs_threads or seconds < PROCESSES_FROM else "processes"
                    results = self._pool(kind)(
                        delayed(function)(*task, tick) for task, tick in calls
                    )
                for result, tick in zip(results, ticks, strict=True):
                    tick(max(1 - tick.done, 0))
                    yield result
            finally:
                stop.set()

    def _pool(self, prefer: str) -> Parallel:
        # With a preference, joblib would forget the n_jobs of parallel_config.
        n_jobs = effective_n_jobs(self.n_jobs)
        # Some back ends return only whole lists, and require="sharedmem" allows no processes.
        for options in ({"prefer": prefer, "return_as": "generator"}, {"prefer": prefer}):
            with suppress(ValueError):
                return Parallel(n_jobs, **options)
        return Parallel(n_jobs, prefer="threads", return_as="generator")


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
