"""Many fits of one test: on any workers, with progress, and with each warning once."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from sklearn import config_context, get_config

from winratio._base.messages import Caution, by_name, once_each, record, send
from winratio._base.parallel import PROCESSES_FROM, Tick, Workers
from winratio._data.previous_fit import PreviousFit, series_of_fits

Found = TypeVar("Found")
_TASKS_A_WORKER = 4


def refit_each(
    fit: Callable[..., Found],
    items: Sequence[tuple[Any, ...]],
    workers: Workers,
    what: str,
    *,
    parallel_from: float = PROCESSES_FROM,
    least: int = 1,
    are_alike: bool = True,
) -> list[Found]:
    """Return ``fit(*item)`` for each item. `what` names them, as "tables".

    The fits stay in this process unless they are expected to take `parallel_from` seconds. A
    caution is passed on if at `least` so many of them give it. If the items `are_alike`, a
    fit takes over what the one before it read and counted.
    """
    config = get_config()
    start = time.perf_counter()
    previous = PreviousFit() if are_alike else None
    done = _fit_some(fit, items[:1], config, previous, lambda _: None)
    seconds = (time.perf_counter() - start) * (len(items) - 1)
    # A fit is mostly Python, so threads would only wait for each other.
    seconds = 0 if seconds < parallel_from else max(seconds, PROCESSES_FROM)
    n_workers = workers.count(seconds)
    step = -(-len(items) // (1 if n_workers == 1 else _TASKS_A_WORKER * n_workers))
    tasks = [
        (
            fit,
            items[k : k + step],
            config,
            previous if n_workers == 1 else previous and PreviousFit(),
        )
        for k in range(1, len(items), step)
    ]
    sizes = [len(some) for _, some, *_ in tasks]
    for some in workers.run(
        _fit_some, tasks, sizes, f"Fitting {what}", seconds, needs_threads=False
    ):
        done += some
    for caution in once_each([cautions for _, cautions in done], what, least):
        send(caution)
    return [found for found, _ in done]


def fit_each_table(
    fit: Callable[..., Found], items: Sequence[tuple[Any, ...]], workers: Workers
) -> list[Found]:
    """The one road for a single table and for imputed ones. Each has an item of arguments."""
    return [fit(*items[0])] if len(items) == 1 else refit_each(fit, items, workers, "tables")


def _fit_some(
    fit: Callable[..., Found],
    items: Sequence[tuple[Any, ...]],
    config: dict[str, Any],
    previous: PreviousFit | None,
    tick: Tick,
) -> list[tuple[Found, list[Caution]]]:
    done = []
    with config_context(**config), series_of_fits(previous):
        for item in items:
            with record(quiet=True) as cautions:
                done.append((fit(*item), cautions))
            tick(1 / len(items))
    return done


class CautionsOfFits(dict[Any, list[Caution]]):
    """All the cautions of several fits, by the fits' names."""

    @contextmanager
    def listen(self, name: Any) -> Iterator[list[Caution]]:
        """Gather what is said meanwhile, and what the caller adds to the list."""
        with record(quiet=True) as self[name]:
            yield self[name]

    def repeat(self, what: str) -> None:
        for caution in by_name(self, what):
            send(caution)


@contextmanager
def naming(what: str) -> Iterator[None]:
    """Say in an error which of several fits it came from."""
    try:
        yield
    except (TypeError, ValueError) as error:
        error.add_note(f"This was in {what}.")
        raise
