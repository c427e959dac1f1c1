"""Finds the header among the first rows of a file, below any titles and export details."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from relcamp.data.column import as_text
from relcamp.data.headings import roles_among
from relcamp.data.kinds import Kind
from relcamp.data.marks import is_outcome_word
from relcamp.data.options import ReadOptions

ROWS_SEARCHED = 200

_NUMBER_OR_DATE = re.compile(r"[-+>]?[.,]?\d[\d\s.,:/'+eETZ-]*(?: [^\W\d_]+)?")


class Header(NamedTuple):
    """Of two readings of one file, the greater is the more believable."""

    has_the_columns: bool
    roles: int
    width: int
    position: int


def is_value(text: str) -> bool:
    return bool(_NUMBER_OR_DATE.fullmatch(text[:100])) or is_outcome_word(text)


def find_header(
    head: Sequence[Sequence[str | float]], kind: Kind, options: ReadOptions
) -> Header | None:
    """None when the values start with no row of names above them."""
    texts = ([text for cell in row if (text := as_text(cell))] for row in head)
    rows = {position: row for position, row in enumerate(texts) if row}

    def rated(position: int) -> Header:
        roles = roles_among(rows[position], kind.roles, options.columns)
        return Header(kind.is_met_by(roles), len(roles), len(rows[position]), position)

    if options.header_row:
        return rated(options.header_row - 1) if options.header_row - 1 in rows else None
    if not rows:
        return None
    widths = sorted(map(len, rows.values()))
    values = {position: sum(map(is_value, row)) for position, row in rows.items()}
    best = None
    for position, row in rows.items():
        is_title = len(row) == 1 < widths[len(widths) // 2]
        has_numbers = any(_NUMBER_OR_DATE.fullmatch(text[:100]) for text in row)
        # A row such as 'pump, failed' or 'Time, 12:30' names a role, but is no header.
        is_doubtful = has_numbers or (values[position] and position != min(rows))
        if is_title or (has_numbers and values[position] == len(row)):
            continue
        header = rated(position)
        is_credible = header.has_the_columns and (header.roles > 1 or not is_doubtful)
        if is_credible and (best is None or header[:3] > best[:3]):
            best = header
    if best:
        return best

    # With no known names, as when each column is a component: the names just above values.
    order = list(rows)
    ends_in_values = values[order[-1]] == len(rows[order[-1]])
    above_values = [
        position
        for position, below in pairwise(order)
        if not values[position]
        and values[below]
        and (is_value(rows[below][0]) or not ends_in_values)
    ]
    if above_values:
        position = max(above_values, key=lambda position: len(rows[position]))
        if not any(
            values[earlier] == len(rows[earlier]) > 1 for earlier in order if earlier < position
        ):
            return rated(position)
    return None if values[order[0]] == len(rows[order[0]]) else rated(order[0])
