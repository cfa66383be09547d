"""A cached property without the lock of Python 3.11's, under which threads would count in turn."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class cached_property(Generic[Value]):
    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self.compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        return vars(instance).setdefault(self.compute.__name__, self.compute(instance))


_kept: ContextVar[dict[Hashable, dict[Any, Any]] | None] = ContextVar("kept", default=None)


@contextmanager
def keeping() -> Iterator[None]:
    """Within this, a fit may take over from the last one what has not changed."""
    token = _kept.set({} if _kept.get() is None else _kept.get())
    try:
        yield
    finally:
        _kept.reset(token)


def is_keeping() -> bool:
    return _kept.get() is not None


def kept(key: Hashable) -> dict[Any, Any]:
    """Return what earlier fits left under this key. Outside `keeping` it is new, and empty."""
    store = _kept.get()
    return {} if store is None else store.setdefault(key, {})
