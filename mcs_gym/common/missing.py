"""Entries that a container marks as missing. `np.asarray` would drop the marks, or turn them into NaN."""

import numpy as np

Place = tuple[int, ...]
_NUMBERS = {float, int, bool, np.float64, np.float32, np.int64, np.bool_}
_MARKS = {"NoneType", "NAType", "NaTType", "MaskedConstant"}
_DEEPEST = 8  # A list that holds itself has no bottom.


def first_missing(values: object, depth: int = 0) -> Place | None:
    """The place of the first masked, null or NA entry. NaN in a plain list or array is only a number."""
    if type(values) in _NUMBERS or depth > _DEEPEST:
        return None
    if type(values) is np.ndarray and values.dtype.kind != "O":
        return None
    if type(values).__name__ in _MARKS:
        return ()
    if hasattr(values, "__array__"):
        return _in_array(values, depth)
    if isinstance(values, list | tuple) and not _NUMBERS.issuperset(map(type, values)):
        for index, item in enumerate(values):
            if (place := first_missing(item, depth + 1)) is not None:
                return (index, *place)
    return None


def _in_array(values: object, depth: int) -> Place | None:
    array = np.asanyarray(values)
    marks = getattr(array, "mask", False)
    if array.dtype.kind == "f" and not isinstance(values, np.ndarray | np.generic):
        marks = marks | np.isnan(np.asarray(array))  # How pandas, Polars and Arrow hand over a gap.
    if array.dtype.kind in "biufO" and np.any(marks):
        return tuple(np.argwhere(marks)[0].tolist())
    return first_missing(array.tolist(), depth + 1) if array.dtype.kind == "O" else None
