"""Whatever holds a user's table or vector, as a pandas object."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from winratio._base.messages import listed, shown


def as_frame(data: Any, title: str) -> tuple[pd.DataFrame, bool]:
    """Return the table, and whether its index is the user's own."""
    _refuse_other_things(data, title)
    if isinstance(data, pd.DataFrame):
        return data, True
    if isinstance(data, pd.Series):
        return pd.DataFrame(data), True
    if isinstance(data, Mapping):
        if data and all(map(pd.api.types.is_scalar, data.values())):
            raise TypeError(
                f"{title} must be a DataFrame, or map each column's name to a list with a value "
                f"for each row, but maps {listed(data)} to single values."
            )
        has_index = check_same_index({f"{title}[{shown(name)}]": data[name] for name in data})
        return pd.DataFrame(dict(data)), has_index
    if _is_polars(data) and hasattr(data, "get_columns"):
        return pd.DataFrame({each.name: _from_polars(each) for each in data.get_columns()}), False
    if hasattr(data, "to_pandas"):
        return pd.DataFrame(data.to_pandas()), False
    array = np.array(data, object) if isinstance(data, list | tuple) else np.asanyarray(data)
    if array.ndim != 2 and array.dtype.names is None:
        raise ValueError(
            f"{title} must be a DataFrame or a 2-D array, but is a {type(data).__name__} of "
            f"shape {array.shape}. Reshape your data: one endpoint is array.reshape(-1, 1)."
        )
    if array.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: the numbers in {title} must be real.")
    return pd.DataFrame(array).infer_objects(), False


def as_series(given: Any, argument: str) -> pd.Series:
    if _is_polars(given) and hasattr(given, "dtype"):
        return _from_polars(given)
    if isinstance(given, pd.Series):
        return given
    if isinstance(given, pd.DataFrame) and given.shape[1] == 1:
        return given.iloc[:, 0]
    if type(given).__module__.startswith("pyarrow") and hasattr(given, "null_count"):
        return pd.Series(pd.arrays.ArrowExtensionArray(given))
    if not isinstance(given, list | tuple | np.ndarray | pd.api.extensions.ExtensionArray):
        given = np.asarray(given)
    if np.ndim(given) != 1:
        raise ValueError(
            f"{argument} should be a 1d array with one value a row, or the name of a column, but "
            f"has the shape {np.shape(given)}."
        )
    return pd.Series(given)


def without_dictionary(cells: pd.Series) -> pd.Series:
    """Turn an Arrow dictionary into a categorical: pandas misreads its unused values and nulls."""
    kind = getattr(cells.dtype, "pyarrow_dtype", None)
    if kind is None or not hasattr(kind, "index_type"):
        return cells
    chunks = cells.array.__arrow_array__()
    levels = [level for chunk in chunks.chunks for level in chunk.dictionary.to_pandas().dropna()]
    values = chunks.cast(kind.value_type).to_pandas()
    categorical = pd.Categorical(values, list(dict.fromkeys(levels)), ordered=kind.ordered)
    return pd.Series(categorical, cells.index, name=cells.name)


def check_same_index(inputs: Mapping[str, Any]) -> bool:
    """Refuse pandas objects whose rows may not belong together. Say whether there are any."""
    indexes = [
        (title, given.index)
        for title, given in inputs.items()
        if isinstance(given, pd.Series | pd.DataFrame)
    ]
    for title, index in indexes[1:]:
        first_title, first = indexes[0]
        if index.equals(first):
            continue
        if len(index) != len(first):
            raise ValueError(
                f"The lengths differ: the index of {first_title} has {len(first):,} rows and that "
                f"of {title} has {len(index):,}. Give one value for each row."
            )
        for at, (theirs, ours) in enumerate(zip(index, first, strict=True)):
            if shown(theirs) != shown(ours):
                raise ValueError(
                    f"The index of {title} differs from that of {first_title}, first at row "
                    f"position {at}: {shown(theirs)} against {shown(ours)}. Align it with "
                    f"{title}.loc[{first_title}.index], or pass {title}.to_numpy() if the rows "
                    "are in the same order."
                )
    return bool(indexes)


def _refuse_other_things(data: Any, title: str) -> None:
    if isinstance(data, pd.DataFrame):
        return
    if sparse.issparse(data):
        raise TypeError(f"{title} is sparse, which is not supported. Pass {title}.toarray().")
    if isinstance(data, str | bytes | os.PathLike) or hasattr(type(data), "read"):
        raise TypeError(
            f"{title} must be a table, not a file or its path ({shown(data)[:80]}). Read it first, "
            "with pandas.read_csv or the like."
        )
    if isinstance(data, list | tuple) and any(hasattr(part, "columns") for part in data[:3]):
        raise TypeError(
            f"{title} is a {type(data).__name__} that holds a table. Unpack it, and pass the table "
            f"alone, such as {title}[0]."
        )
    if isinstance(data, Mapping) and any(hasattr(part, "columns") for part in data.values()):
        raise TypeError(
            f"{title} maps names to tables. If they are imputations, pass them as a list: "
            f"list({title}.values())."
        )
    if isinstance(data, pd.api.typing.DataFrameGroupBy):
        raise TypeError(
            f"{title} is a grouped table. If its groups are imputations, pass them as a list: "
            f"[part.reset_index(drop=True) for _, part in {title}]."
        )
    for method in ("collect", "compute"):
        if hasattr(type(data), method):
            raise TypeError(f"{title} is a lazy {type(data).__name__}. Pass {title}.{method}().")


def _is_polars(data: Any) -> bool:
    return type(data).__module__.startswith("polars")


def _from_polars(column: Any) -> pd.Series:
    """Convert without pyarrow, keeping an Enum's order, a time zone, and an integer's digits."""
    if type(column.dtype).__name__ == "Enum":
        cells = pd.Categorical(column.to_list(), column.dtype.categories.to_list(), ordered=True)
    elif zone := getattr(column.dtype, "time_zone", None):
        cells = pd.DatetimeIndex(column.to_numpy(), tz="UTC").tz_convert(zone)
    else:
        cells = column.to_numpy()
        has_zones = getattr(getattr(column.dtype, "inner", None), "time_zone", None)
        if cells.ndim != 1 or has_zones or (column.dtype.is_integer() and column.has_nulls()):
            return pd.Series(column.to_list(), dtype=object, name=column.name)
    return pd.Series(cells, name=column.name)
