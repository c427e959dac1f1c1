"""Where plots and reports go. It loads quickly, so that a bad name is refused before any work."""

from os import PathLike
from pathlib import Path

from relcamp_core.errors import InputError, shorten

PLOT_FORMATS = ("png", "svg", "pdf")


def plot_format(path: str | PathLike[str]) -> str:
    if (ending := Path(path).suffix.lower().removeprefix(".")) not in PLOT_FORMATS:
        raise InputError(
            f"cannot save a plot as '{shorten(path)}'. End the name with .png, .svg or .pdf"
        )
    return ending


def check_place(path: Path) -> None:
    try:
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder. Give the name of a file")
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    except OSError as error:
        raise InputError(f"cannot write {shorten(path)}: {error.strerror}") from None


def write_file(path: str | PathLike[str], content: bytes) -> None:
    try:
        Path(path).write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
