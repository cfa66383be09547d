"""Many fits of one test: on any workers, with progress, and with each warning once."""

import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from sklearn import config_context, get_config

from winratio._columns.previous_fit import PreviousFit
from winratio._messages import Message, listed, once_each, record, send, warn
from winratio._parallel import PROCESSES_FROM, Tick, Workers

Found = TypeVar("Found")
_TASKS_A_WORKER = 4


def refit_each(
    fit: Callable[..., Found],
    items: Sequence[tuple[Any, ...]],
    workers: Workers,
    what: str,
    *,
    parallel_from: float = PROCESSES_FROM,
) -> list[Found]:
    """Return ``fit(*item, previous=...)`` for each item. `what` names them, as "tables".

    The fits stay in this process unless they are expected to take `parallel_from` seconds.
    """
    config = get_config()
    start = time.perf_counter()
    previous = PreviousFit()
    done = _fit_some(fit, items[:1], config, previous, lambda _: None)
    seconds = (time.perf_counter() - start) * (len(items) - 1)
    # A fit is mostly Python, so threads would only wait for each other.
    seconds = 0 if seconds < parallel_from else max(seconds, PROCESSES_FROM)
    n_workers = workers.count(seconds)
    step = -(-len(items) // (1 if n_workers == 1 else _TASKS_A_WORKER * n_workers))
    tasks = [
        (fit, items[k : k + step], config, previous if n_workers == 1 else PreviousFit())
        for k in range(1, len(items), step)
    ]
    sizes = [len(some) for _, some, *_ in tasks]
    for some in workers.run(
        _fit_some, tasks, sizes, f"Fitting {what}", seconds, needs_threads=False
    ):
        done += some
    for message in once_each([messages for _, messages in done], what):
        send(message)
    return [found for found, _ in done]


def _fit_some(
    fit: Callable[..., Found],
    items: Sequence[tuple[Any, ...]],
    config: dict[str, Any],
    previous: PreviousFit,
    tick: Tick,
) -> list[tuple[Found, list[Message]]]:
    done = []
    with config_context(**config):
        for item in items:
            with record(quiet=True) as messages:
                done.append((fit(*item, previous=previous), messages))
            tick(1 / len(items))
    return done


class WarningsOfFits:
    """Gathers the warnings of several fits, and gives each once, with the fits that it concerns."""

    def __init__(self, known: Collection[Message] = ()) -> None:
        self.known = known
        self.concerned: dict[Message, list[Any]] = {}

    @contextmanager
    def listen(self, name: Any) -> Iterator[None]:
        with record(quiet=True) as messages:
            yield
        for message in messages:
            if message.kind != "note" and message not in self.known:
                self.concerned.setdefault(message, []).append(name)

    def repeat(self, what: str) -> None:
        for (text, kind), names in self.concerned.items():
            warn(f"In the {what} {listed(names)}: {text}", undefined=kind == "undefined")


@contextmanager
def naming(what: str) -> Iterator[None]:
    """Say in an error which of several fits it came from."""
    try:
        yield
    except (TypeError, ValueError) as error:
        error.add_note(f"This was in {what}.")
        raise
