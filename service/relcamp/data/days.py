"""Outage logs that keep the day in one column and the time of day in another."""

import re
from dataclasses import replace

import numpy as np

from relcamp.data.column import Column, as_text
from relcamp.data.dates import is_date
from relcamp.data.headings import heading
from relcamp.data.table import Table, listed
from relcamp_core.errors import InputError

# Between the names of two columns that were made one.
JOINT = " + "

_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:[\d.]+)?( ?[ap]\.?m\.?)?", re.IGNORECASE)


def date_with_time(*pair: Column) -> list[Column]:
    """One column from 'start date' and 'start time', or none from any other two."""
    day, clock = sorted(pair, key=lambda column: "time" in heading(column.name).words)
    if "date" not in heading(day.name).words or "time" not in heading(clock.name).words:
        return []
    clock.refuse(
        clock.is_blank != day.is_blank, "a date and its time go together, but one is empty"
    )
    return [_joined(day, clock)]


def dated_roles(roles: dict[str, Column], columns: list[Column], table: Table) -> dict[str, Column]:
    """The roles that a column of days completes, as in 'date, start, end' or 'date, downtime'."""
    clocks = {
        role: roles[role]
        for role in ("down_at", "up_at")
        if role in roles and any(map(_TIME_OF_DAY.fullmatch, roles[role].first_texts(1)))
    }
    lacks_a_start = "down" in roles and not roles.keys() & {"up", "down_at", "up_at"}
    if "down_at" not in clocks and not lacks_a_start:
        return {}
    days = [c for c in columns if c not in roles.values() and any(map(is_date, c.first_texts(1)))]
    if len(days) > 1 and clocks:
        raise InputError(
            f"{table.source}: '{clocks['down_at'].name}' holds times of day, whose dates may be in "
            f"any of {listed(day.name for day in days)}. Name the columns 'start date', "
            "'start time', 'end date' and 'end time'"
        )
    if len(days) != 1:
        return {}
    (day,) = days
    table.note(f"Took the date on which each outage began from the column '{day.name}'.")
    for clock in clocks.values():
        day.refuse(day.is_blank & ~clock.is_blank, "the date is missing")
    return {role: _joined(day, clock) for role, clock in clocks.items()} or {"down_at": day}


def share_a_day(start: Column, end: Column) -> bool:
    return JOINT in end.name and start.name.split(JOINT)[0] == end.name.split(JOINT)[0]


def _joined(day: Column, clock: Column) -> Column:
    """A spreadsheet gives a day as its midnight. A time that is a word, as 'ongoing' is, stays."""
    days = (re.sub(r"[T ]00:00(:00)?$", "", as_text(cell)) for cell in day.cells)
    cells = [
        f"{date} {time}" if time[:1].isdigit() else time
        for date, time in zip(days, map(as_text, clock.cells), strict=True)
    ]
    return replace(day, name=day.name + JOINT + clock.name, cells=np.array(cells, object))
