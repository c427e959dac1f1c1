"""Keeps the passwords in URLs out of logs, pages and errors."""

import re

# Also where the scheme or its slashes are mistyped.
_USER_INFO = re.compile(r"((?:\w+:/+|(?<!\S))[^/:\s]*):(?!//?[^/:\s]*[:@])\S*@")
_PARAMETER = re.compile(r"(?i)(password=)[^&\s]+")


def without_passwords(text: object) -> str:
    return _PARAMETER.sub(r"\1***", _USER_INFO.sub(r"\1:***@", str(text)))
