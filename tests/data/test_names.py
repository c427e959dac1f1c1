import pytest

import relcamp
from relcamp.data import read_lifetimes, read_pass_fail
from relcamp_core.errors import InputError


def rows_of(usual, rare):
    return "component,time\n" + f"{usual},5\n" * 6 + f"{rare},7\n"


@pytest.mark.parametrize(
    ("usual", "slip"),
    [
        *(("pump", slip) for slip in ("pump`", "pumpp", "pmp", "pupm", "pumo", "pump1", "pu mp")),
        *[("a", "a'"), ("pump 2", "pump-2"), ("pump 2", "pmup 2"), ("насос", "насосс")],
    ],
)
def test_a_likely_slip_is_kept_and_pointed_out(read, usual, slip):
    reading = read(read_lifetimes, rows_of(usual, slip))
    assert list(reading.components) == [usual, slip]
    (note,) = reading.notes
    assert f"'{slip}' in row 8 is very like '{usual}'" in note
    assert not read(read_lifetimes, rows_of(usual, slip), pool=True).notes


@pytest.mark.parametrize(
    "names",
    [
        *[("pump1", "pump2"), ("node1", "node12"), ("pump_a", "pump_b"), ("pumpA", "pumpB")],
        *[("1.10", "11.0"), ("1001", "1002"), ("cpu", "gpu"), ("a", "b"), ("pump", "valve")],
    ],
)
def test_like_things_are_no_slips(read, names):
    assert not read(read_lifetimes, rows_of(*names)).notes


def test_among_single_rows_only_punctuation_is_suspect(read):
    content = "component,passed,tested\nrotor,5,5\nmotor,5,5\nmotor;,4,5\n"
    (note,) = read(read_pass_fail, content).notes
    assert "'motor;' in row 4 is very like 'motor'" in note


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        *(("gbk", names) for names in ("电机", "阀门", "泵", "泵 阀", "风机 管道", "齿轮", "电池")),
        *(("cp949", names) for names in ("모터", "밸브", "공", "베어링 축", "압축기", "센서 필터")),
        *(("cp1252", names) for names in ("Öl", "Tür Öl", "Ø")),
        *(("cp1251", names) for names in ("Двигатель№1", "№2 Двигатель")),
    ],
)
def test_short_names_show_their_code_page(read, encoding, names):
    content = "component,time\n" + "".join(f"{name},5\n" for name in names.split())
    assert list(read(read_lifetimes, content.encode(encoding)).components) == names.split()


@pytest.mark.parametrize("analysis", ["resample", "lifetime", "availability"])
def test_the_order_of_components_does_not_change_the_draws(analysis):
    data = {"p10": [3, 9, 14, 20, 41], "p2": [5, 8, 17, 33], "fan": [4, 12, 25, 28, 30, 50]}
    if analysis == "availability":
        data = {name: {"up": times, "down": times[::-1]} for name, times in data.items()}
    forwards, backwards = (
        str(getattr(relcamp, analysis)(dict(items), "series", resamples=200))
        for items in (data.items(), reversed(data.items()))
    )
    assert forwards == backwards
    assert "series(fan, p2, p10)" in forwards


@pytest.mark.parametrize("reader", [read_lifetimes, read_pass_fail])
def test_a_window_is_not_ignored(read, reader):
    with pytest.raises(InputError, match="for outage logs"):
        read(reader, "component,time,failed\npump,5,yes\n", observed_until="3")
