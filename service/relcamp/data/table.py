"""Named columns from any source, with a record of what was done to get them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import SupportsInt

from relcamp.data.column import Column
from relcamp.data.options import ReadOptions
from relcamp_core.errors import shorten


@dataclass(frozen=True, kw_only=True)
class Table:
    source: str
    columns: list[Column]
    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    delimiter: str | None = None

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)


def column_flag(role: str, name: str) -> str:
    """The flag that gives a column its role, ready to paste into a shell."""
    return f'--column "{role}={name}"' if re.search(r"[^\w.-]", name) else f"--column {role}={name}"


def listed(names: Iterable[object], most: int = 8) -> str:
    quoted = [f"'{shorten(name, 40)}'" for name in names]
    rest = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def counted(count: SupportsInt, noun: str) -> str:
    return f"{int(count):,} {noun}{'' if int(count) == 1 else 's'}"
