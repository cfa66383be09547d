"""The progress bar of long computations."""

import sys
from typing import Any

from tqdm import tqdm

_SECONDS_BEFORE_SHOWING = 2


def check_progress(progress: Any) -> None:
    if not (isinstance(progress, bool) or (isinstance(progress, str) and progress == "auto")):
        raise ValueError(f"progress must be 'auto', True or False, not {progress!r}.")


def progress_bar(progress: bool | str, description: str, total: float) -> Any:
    """Return a tqdm bar. With "auto" it waits, and shows only where a person is watching."""
    auto = progress == "auto"
    return tqdm(
        total=total,
        desc=description,
        bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
        delay=_SECONDS_BEFORE_SHOWING if auto else 0,
        disable=not (_is_watched() if auto else progress),
        leave=False,
        miniters=0,
    )


def _is_watched() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") or (sys.stderr is not None and sys.stderr.isatty())
