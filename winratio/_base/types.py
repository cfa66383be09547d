"""The kinds of data that users pass."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


class ForeignTable(Protocol):
    """A polars DataFrame or an Arrow table."""

    def to_pandas(self) -> pd.DataFrame: ...


TableLike: TypeAlias = pd.DataFrame | ForeignTable | Mapping[Any, ArrayLike] | ArrayLike
# One table, or a list of imputed ones.
TablesLike: TypeAlias = TableLike | list[pd.DataFrame]
# A column's name, or one value for each row.
VectorLike: TypeAlias = str | int | pd.Series | ArrayLike
Seed: TypeAlias = int | np.random.Generator | None
# One column, or several.
Names: TypeAlias = Hashable | Sequence[Hashable]
