"""Finds a campaign and makes its text complete.

Overrides are applied and columns of data are written in, so that the text can be stored, sent to a
service and run again with no other file.
"""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from relcamp.campaign.bundled import examples
from relcamp.campaign.checking import KEYS, read_document, under
from relcamp.campaign.document import MAX_BYTES, read_yaml, write_yaml
from relcamp.data.text import decode_text
from relcamp_core.distributions import MAX_VALUES, Empirical
from relcamp_core.errors import InputError, shorten, suggest
from relcamp_core.scanner import Scanner

Campaign = str | PathLike[str] | Mapping[str, Any]
# Either 'key=value' texts, or values by key.
Overrides = Mapping[str, Any] | Iterable[str]

UNNAMED = "the campaign"

_DATA = re.compile(r"\s*data\s*\(")
_DATA_KEYS = ("file", "column", "component", "sheet", "decimal", "encoding")


@dataclass(frozen=True)
class CampaignFile:
    # What messages call it.
    origin: str
    text: str


def load_campaign(
    campaign: Campaign, name: str | None = None, overrides: Overrides | None = None
) -> CampaignFile:
    if isinstance(campaign, Mapping):
        origin, folder, default_name = UNNAMED, Path(), None
        text = write_yaml(_plain(campaign))
    else:
        path = _find(campaign)
        origin, folder, default_name = str(campaign), path.parent, path.stem
        text = decode_text(_read_bytes(path), origin)
    with under(origin):
        written = read_document(text)
        document: dict[str, Any] = _plain(written)
        for key, value in _pairs(overrides or ()):
            _override(document, key, value)
        if name is not None or ("name" not in document and default_name):
            document = {"name": None} | document | {"name": default_name if name is None else name}
        document = _with_data(document, folder)
    return CampaignFile(origin, text if document == written else write_yaml(document))


def received_campaign(raw: bytes, name: str | None) -> CampaignFile:
    """What was sent to a service, which must open no file on its behalf."""
    text = decode_text(raw, UNNAMED)
    with under(UNNAMED):
        return CampaignFile(
            UNNAMED, write_yaml(read_document(text) | {"name": name}) if name else text
        )


def _find(campaign: str | PathLike[str]) -> Path:
    path, bundled = Path(campaign), examples()
    names = [name for name, file in bundled.items() if file.suffix == ".yaml"]
    try:
        if path.exists() and not path.is_dir():
            return path
    except OSError as error:
        raise InputError(f"cannot read {shorten(campaign)}: {error.strerror}") from None
    if str(campaign) in names:
        return bundled[str(campaign)]
    nearby = [file.name for file in Path().glob("*.y*ml")]
    raise InputError(
        f"there is no file or bundled campaign called '{campaign}'. "
        + suggest(str(campaign), [*nearby, *names])
    )


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_BYTES:,} bytes")
    return raw


def _plain(value: Any) -> Any:
    """A copy in the types that YAML holds, with arrays and ranges as lists."""

    def convert(odd: Any) -> Any:
        if isinstance(odd, Mapping):
            return dict(odd)
        if hasattr(odd, "tolist"):
            return odd.tolist()
        return list(odd) if isinstance(odd, range) else str(odd)

    return json.loads(json.dumps(value, default=convert))


def _pairs(overrides: Overrides) -> Iterable[tuple[str, Any]]:
    if isinstance(overrides, Mapping):
        yield from _plain(overrides).items()
        return
    for setting in [overrides] if isinstance(overrides, str) else overrides:
        key, equals, value = setting.partition("=")
        with under(f"--set {shorten(setting)}"):
            if not equals or not key.strip():
                raise InputError("write key=value, as in --set replications=5000")
            yield key.strip(), value if key.strip() in ("name", "description") else read_yaml(value)


def _override(document: dict[str, Any], key: str, value: Any) -> None:
    """A bare parameter stays where the file has it; 'fixed.n' or 'grid.n' moves it there."""
    path = key.split(".")
    if path[0] not in KEYS:
        grid = document.get("grid")
        stays_fixed = path[0] in (document.get("fixed") or ()) and not _is_axis_for(
            document["fixed"], path, value
        )
        new_axis = path[0] != "methods" and len(path) == 1 and _looks_like_axis(value)
        on_grid = (isinstance(grid, dict) and path[0] in grid) or (new_axis and not stays_fixed)
        path.insert(0, "grid" if on_grid else "fixed")
    if len(path) == 2 and path[0] in ("fixed", "grid"):
        other = "grid" if path[0] == "fixed" else "fixed"
        if isinstance(document.get(other), dict) and path[1] in document[other]:
            del document[other][path[1]]
            if not document[other]:
                del document[other]
    place = document
    for step in path[:-1]:
        if not isinstance(place.get(step), dict):
            place[step] = {}
        place = place[step]
    place[path[-1]] = value


def _looks_like_axis(value: Any) -> bool:
    return isinstance(value, list) or (isinstance(value, dict) and "from" in value)


def _is_axis_for(fixed: Any, path: list[str], value: Any) -> bool:
    return (
        _looks_like_axis(value) and isinstance(fixed, dict) and not isinstance(fixed[path[0]], list)
    )


def _with_data(value: Any, folder: Path) -> Any:
    if isinstance(value, dict):
        return {key: _with_data(item, folder) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_data(item, folder) for item in value]
    return _read_data(value, folder) if isinstance(value, str) and _DATA.match(value) else value


def _read_data(text: str, folder: Path) -> str:
    """From data(file="times.csv", column="up") to the values themselves."""
    from relcamp.data import ReadOptions, read_column

    scanner = Scanner(text, "distribution")
    scanner.expect(_DATA.pattern, "data(")
    given: dict[str, Any] = {}
    while not scanner.take(r",?\s*\)"):
        if given:
            scanner.expect(",", "',' or ')'")
        key = scanner.expect(rf"({'|'.join(_DATA_KEYS)})\s*=", f"one of {'=, '.join(_DATA_KEYS)}=")[
            1
        ]
        written = scanner.expect(r""""([^"]*)"|'([^']*)'|([^,()]*[^,()\s])""", "a value")
        given[key] = written[written.lastindex or 0]
    scanner.expect_end()
    if not {"file", "column"} <= given.keys():
        raise InputError(f"{shorten(text)}: write data(file=times.csv, column=hours)")
    file, column, component = (given.pop(key, None) for key in _DATA_KEYS[:3])
    values = read_column(folder / file, column, ReadOptions(**given), component=component)
    if len(values) > MAX_VALUES:
        raise InputError(f"{file}: a campaign carries at most {MAX_VALUES:,} values of a column")
    return str(Empirical(tuple(values.tolist())))
