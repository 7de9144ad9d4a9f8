"""Writes a history as a CSV log that `headrace audit` reads with no map."""

from collections.abc import Iterable
from datetime import UTC
from pathlib import Path
from typing import BinaryIO

import numpy as np
import polars as pl

from headrace.channels import channels
from headrace.columns import Columns
from headrace.plant import Plant
from headrace.saving import replacing


def write_log(path: Path, plant: Plant, parts: Iterable[Columns]) -> int:
    """Gives the number of rows. A run that fails leaves an older plain file as it was."""
    with replacing(path, durably=False) as file:
        return _write(file, plant, parts)


def _write(file: BinaryIO, plant: Plant, parts: Iterable[Columns]) -> int:
    headers = {
        key: f"{key} [{sensor.unit}]" if sensor.unit and sensor.signal else key
        for sensor in channels(plant).values()
        for key in (sensor.key, *sensor.extreme_keys)
    }
    rows = 0
    for number, part in enumerate(parts):
        values = {headers[key]: column for key, column in part.values.items()}
        table = pl.DataFrame(values, nan_to_null=True).insert_column(0, _times(part, plant))
        table.write_csv(file, include_header=number == 0, float_scientific=False)
        rows += len(part)
    return rows


def _times(part: Columns, plant: Plant) -> pl.Series:
    """Local, with the offset, so that a change of the clocks leaves no doubt."""
    instants = pl.Series("time", np.round(part.time * 1000).astype(np.int64)).cast(
        pl.Datetime("ms")
    )
    local = instants.dt.replace_time_zone(str(UTC)).dt.convert_time_zone(plant.timezone)
    return local.dt.strftime("%Y-%m-%dT%H:%M:%S%.f%:z")
