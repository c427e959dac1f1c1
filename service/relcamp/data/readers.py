"""The readers, for data with the standard column names."""

import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relcamp.data.options import ReadOptions
from relcamp_core.arrays import Booleans, Floats
from relcamp_core.errors import InputError
from relcamp_core.system import System, parse_system

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Mapping[Any, Any] | ArrayLike
T = TypeVar("T", covariant=True)


class PassFail(NamedTuple):
    passed: int
    tested: int


class Lifetimes(NamedTuple):
    times: Floats
    censored: Booleans


class UpDown(NamedTuple):
    up: Floats
    down: Floats
    paired: bool


@dataclass(frozen=True, kw_only=True)
class Reading(Generic[T]):
    components: dict[str, T]
    notes: tuple[str, ...] = ()

    def system(self, text: str | None) -> System:
        if text is None and len(self.components) > 1:
            raise InputError("say how the components are joined with --system")
        return parse_system(text or "series", self.components)


def _groups(source: Any, *needed: str) -> dict[str, pd.DataFrame]:
    if isinstance(source, str | os.PathLike):
        frame = pd.read_csv(sys.stdin if source == "-" else source, dtype={"component": str})
    elif isinstance(source, pd.DataFrame):
        frame = source
    elif isinstance(source, Mapping) and needed[0] in source:
        frame = pd.DataFrame(source)
    elif isinstance(source, Mapping):
        return {
            name: pd.DataFrame(np.array(value).reshape(len(needed), -1).T, columns=needed)
            for name, value in source.items()
        }
    else:
        frame = pd.DataFrame(source, columns=needed)
    if missing := set(needed) - set(frame):
        raise InputError(f"the data has no column '{missing.pop()}'")
    if "component" not in frame:
        return {"unit": frame}
    return {str(name): rows for name, rows in frame.groupby("component", sort=False)}


def read_pass_fail(source: Source, options: ReadOptions | None = None) -> Reading[PassFail]:
    groups = _groups(source, "passed", "tested").items()
    return Reading(
        components={name: PassFail(int(g.passed.sum()), int(g.tested.sum())) for name, g in groups}
    )


def read_lifetimes(source: Source, options: ReadOptions | None = None) -> Reading[Lifetimes]:
    return Reading(
        components={
            name: Lifetimes(
                g.time.to_numpy(float),
                g.censored.to_numpy(bool) if "censored" in g else np.zeros(len(g), bool),
            )
            for name, g in _groups(source, "time").items()
        }
    )


def read_up_down(source: Source, options: ReadOptions | None = None) -> Reading[UpDown]:
    groups = _groups(source, "up", "down").items()
    return Reading(
        components={
            n: UpDown(g.up.to_numpy(float), g.down.to_numpy(float), True) for n, g in groups
        }
    )


def read_for_audit(
    source: Source, options: ReadOptions | None = None
) -> Reading[PassFail] | Reading[UpDown]:
    try:
        return read_pass_fail(source, options)
    except InputError:
        return read_up_down(source, options)


def read_column(
    source: Source, column: str, options: ReadOptions | None = None, *, component: str | None = None
) -> Floats:
    groups = _groups(source, column)
    rows = groups[component] if component else pd.concat(groups.values())
    return rows[column].to_numpy(float)
