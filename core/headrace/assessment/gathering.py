"""Joins the derived columns of a long assessment's parts."""

from collections.abc import Mapping

import numpy as np

from headrace.columns import Floats


class Gathered:
    """Whole columns, from parts that come in order and may each leave some out."""

    def __init__(self, rows: int) -> None:
        self._rows = rows
        self.values: dict[str, Floats] = {}

    def add(self, rows: slice, part: Mapping[str, Floats]) -> None:
        for key, values in part.items():
            if key not in self.values:
                self.values[key] = np.empty(self._rows)
                self.values[key][: rows.start] = _left_out(key)
            self.values[key][rows] = values
        for key in self.values.keys() - part.keys():
            self.values[key][rows] = _left_out(key)


def _left_out(key: str) -> float:
    return 0.0 if ".lost_" in key else np.nan
