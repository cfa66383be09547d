"""A stable argsort by radix, which NumPy uses for 16 bits or fewer. It beats NumPy's merge sort."""

import numpy as np


def stable_order(keys: np.ndarray, span: int = 2**32) -> np.ndarray:
    """Return the stable argsort of whole numbers in ``range(span)``."""
    order = keys.astype(np.uint16).argsort(kind="stable")
    if span <= 2**16:
        return order
    high = (keys >> 16).astype(np.uint8 if span <= 2**24 else np.uint16)
    return order.take(high.take(order).argsort(kind="stable"))
