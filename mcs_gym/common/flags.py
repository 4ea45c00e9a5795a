"""Tables of yes and no from users."""

import numpy as np
from numpy.typing import ArrayLike

from mcs_gym.common.arrays import Bools, frozen
from mcs_gym.common.checks import as_floats, require


def as_flags(name: str, values: ArrayLike, shape: tuple[int, ...], axes: str) -> Bools:
    """A private, read-only boolean copy of `values`, which must have this shape."""
    plain = type(values) is np.ndarray and values.dtype == np.bool_
    array = np.asarray(values) if plain else as_floats(name, values)
    if array.shape != shape:
        raise ValueError(f"{name} has shape {array.shape}; it must have shape {shape} ({axes})")
    if not plain:
        require(name, array, (array == 0) | (array == 1), "True or False (1 or 0)")
    return frozen(array.astype(np.bool_))
