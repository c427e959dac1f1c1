"""Turns a file's bytes into text, whichever editor or spreadsheet saved them."""

import codecs
import re

from relcamp_core.errors import InputError, shorten

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1251", "cp932", "gbk", "cp949", "cp950", "cp1253", "cp1255", "cp1256"]
_SAMPLE_BYTES = 100_000


def decode_text(raw: bytes, name: str) -> str:
    """The text of the file called `name`, with no byte-order mark and with plain line ends."""
    return decode_with_note(raw, name)[0]


def decode_with_note(raw: bytes, name: str, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and a note if its encoding had to be inferred."""
    note = None
    if encoding := encoding or _unicode_encoding(raw):
        text = _decode(raw, name, encoding)
    else:
        try:
            text = raw.decode("utf-8")
        except UnicodeDecodeError:
            text, encoding = _decode_legacy(raw)
            word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text[:_SAMPLE_BYTES])
            example = f", which gives '{word[0]}'" if word else ""
            note = f"{name} was read as {encoding}{example}. If that is wrong, pass --encoding."
    if len(re.findall("[\x01-\x08\x0e-\x19]", text[:1000])) > 2 or text.startswith("%PDF-"):
        raise InputError(f"{name} is not a text file")
    # Byte-order marks also turn up inside files that were joined together.
    for unwanted, wanted in (("\ufeff", ""), ("\0", ""), ("\r\n", "\n"), ("\r", "\n")):
        text = text.replace(unwanted, wanted)
    return text.removesuffix("\x1a"), note


def _unicode_encoding(raw: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:1000:2].count(0), raw[1:1000:2].count(0)
    if max(even, odd) > min(len(raw), 1000) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode(raw: bytes, name: str, encoding: str) -> str:
    try:
        return raw.decode(encoding)
    except UnicodeError:
        raise InputError(
            f"{name} is not valid {encoding} text. Save it again as UTF-8, or check --encoding"
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f"unknown encoding '{shorten(encoding)}'. Try one such as utf-8, cp1252 or cp932"
        ) from None


def _decode_legacy(raw: bytes) -> tuple[str, str]:
    words = list(dict.fromkeys(re.findall(rb"[\x80-\xff]+", raw[:_SAMPLE_BYTES])))
    valid = sum("\ufffd" not in word.decode("utf-8", "replace") for word in words)
    if 2 * valid >= len(words):
        text = raw.decode("utf-8", "surrogateescape")
        strays = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(256)}
        return text.translate(strays), "UTF-8 with some cp1252 letters"
    # Western languages have lone accents among plain letters. Other scripts have long runs.
    encoding = _other_script(raw) if sum(map(len, words)) > 2 * len(words) else "cp1252"
    return raw.decode(encoding, "replace"), encoding


def _other_script(raw: bytes) -> str:
    from charset_normalizer import from_bytes

    cells = dict.fromkeys(re.split(rb"[,;\t\r\n]", raw[:_SAMPLE_BYTES])[:-1])
    foreign = b" ".join(cell for cell in cells if not cell.isascii())
    best = from_bytes(foreign, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
