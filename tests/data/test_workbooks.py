from datetime import datetime, time, timedelta

import pytest
from openpyxl import Workbook

from relcamp.data import ReadOptions, read_lifetimes, read_up_down
from relcamp_core.errors import InputError
from support.readings import notes, plain

ROWS = [["component", "up", "down"], ["007", 1.234, "2,5"], [12, 900, 3]]
EXPECTED = {"007": ([1.234], [2.5], True), "12": ([900], [3], True)}


@pytest.fixture
def save(tmp_path):
    def run(edit=None, **sheets):
        book = Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        if edit:
            edit(sheet)
        book.save(tmp_path / "data.xlsx")
        return tmp_path / "data.xlsx"

    return run


def test_the_sheet_with_the_data_is_found(save):
    offset = [["Report"], [], *([None, *row] for row in ROWS)]
    reading = read_up_down(save(Notes=[["Read me"]], Data=offset))
    assert plain(reading) == EXPECTED
    assert "sheet 'Data'" in notes(reading)


def test_two_sheets_of_data_need_a_choice(save):
    path = save(A=ROWS[:2], B=ROWS)
    with pytest.raises(InputError, match=r"'A', 'B'.*--sheet"):
        read_up_down(path)
    for sheet in ("b", "2"):
        assert plain(read_up_down(path, ReadOptions(sheet=sheet))) == EXPECTED


def test_dates_and_durations(save):
    day = datetime(2024, 1, 2)
    rows = [["down at", "duration"], [day, time(1, 30)], [day + timedelta(hours=10), timedelta(2)]]
    assert plain(read_up_down(save(A=rows))) == {"unit": ([8.5], [1.5, 48], False)}


def test_a_name_merged_down_the_page_belongs_to_each_row(save):
    rows = [["component", "time"], ["a", 1], [None, 2]]
    path = save(lambda sheet: sheet.merge_cells("A2:A3"), A=rows)
    assert plain(read_lifetimes(path))["a"][0] == [1, 2]


@pytest.mark.parametrize(("cell", "message"), [("#DIV/0!", "not a number"), ("=1+1", "no value")])
def test_a_cell_with_no_value_is_not_taken_for_a_blank(save, cell, message):
    with pytest.raises(InputError, match=f"row 6, column 'down': .*{message}"):
        read_up_down(save(A=[[], [], *ROWS, [12, 5, cell]]))


def test_a_value_in_the_far_corner_is_refused_before_loading(save):
    with pytest.raises(InputError, match="limit"):
        read_up_down(save(lambda sheet: sheet.cell(1_000_000, 16_000, 1), A=ROWS))
