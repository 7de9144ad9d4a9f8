"""What lets a formula take a number, a list or an array alike."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Values = float | Array

_Arguments = ParamSpec("_Arguments")


def model(formula: Callable[_Arguments, Values]) -> Callable[_Arguments, Array]:
    """Hands the formula float arrays, and lets it meet zero and NaN without a warning.

    Numbers in give a number out. Text, such as a turbine's type, passes as it is.
    """

    @wraps(formula)
    def apply(*values: Any, **named: Any) -> Array:
        call: Callable[..., Values] = formula
        with np.errstate(all="ignore"):
            result = call(*map(_floats, values), **{k: _floats(v) for k, v in named.items()})
        return np.asarray(result, dtype=np.float64)[()]

    return apply


def _floats(value: Any) -> Any:
    return value if isinstance(value, str | bool) else np.asarray(value, dtype=np.float64)
