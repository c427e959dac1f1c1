"""How much the reader takes on."""

from relcamp_core.errors import InputError

MAX_BYTES = 250_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 25_000_000
MAX_COMPONENTS = 10_000
LARGEST_TIME = 1e100
LARGEST_COUNT = 10**15


def check_size(source: str, rows: int, columns: int) -> None:
    sizes = {
        "rows": (rows, MAX_ROWS),
        "columns": (columns, MAX_COLUMNS),
        "cells": (rows * columns, MAX_CELLS),
    }
    for what, (size, limit) in sizes.items():
        if size > limit:
            raise InputError(
                f"{source} has more than the limit of {limit:,} {what}. "
                "Keep only the rows and columns that the analysis needs"
            )
