"""What a user can say about data that the reader cannot work out alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    columns: Mapping[str, str] = field(default_factory=dict)
    only: Sequence[str] = ()
    pool: bool = False
