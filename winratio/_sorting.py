"""Argsorts by radix, which NumPy uses for 16 bits or fewer. On shuffled keys they beat its own."""

import numpy as np

_RADIX_FROM = 2000


def stable_order(keys: np.ndarray, span: int = 2**32) -> np.ndarray:
    """Return the stable argsort of whole numbers in ``range(span)``."""
    order = keys.astype(np.uint16).argsort(kind="stable")
    if span <= 2**16:
        return order
    high = (keys >> 16).astype(np.uint8 if span <= 2**24 else np.uint16)
    return order.take(high.take(order).argsort(kind="stable"))


def order_of(values: np.ndarray) -> np.ndarray:
    """Return an argsort. The leading bits all but sort the numbers, and a merge does the rest."""
    if len(values) < _RADIX_FROM or values.dtype != float:
        return values.argsort()
    bits = values.astype(np.float32).view(np.int32)
    rough = stable_order((bits ^ (bits >> 31 | np.int32(-(2**31)))).view(np.uint32))
    return rough.take(values.take(rough).argsort(kind="stable"))
