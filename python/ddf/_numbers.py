"""Anything that holds real numbers, as an array of them."""

import sys
from typing import Any

import numpy as np

from ._errors import InputError
from ._rows import Floats


def as_floats(values: Any, name: str) -> Floats:
    """From any real type, order and stride. Masked entries, None and pandas.NA become NaN."""
    try:
        array = np.asanyarray(values)
        if isinstance(values, list | tuple) and any(map(np.ma.isMaskedArray, values)):
            array = np.ma.stack(values)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"they are {array.dtype}")
        if isinstance(array, np.ma.MaskedArray):
            array = np.ma.filled(array.astype(np.float64), np.nan)
        if array.dtype == object and (pandas := sys.modules.get("pandas")) is not None:
            array = np.where(pandas.isna(array), np.nan, array)
        return np.asarray(array, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the {name} must be an array of real numbers: {error}") from None
