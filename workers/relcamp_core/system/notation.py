"""Reads the system notation into a tree."""

import json
from collections.abc import Iterator

from relcamp_core.errors import InputError, shorten, suggest
from relcamp_core.scanner import Scanner
from relcamp_core.system.network import links_from_source
from relcamp_core.system.tree import (
    PLAIN_NAME,
    SINK,
    SOURCE,
    STRUCTURES,
    Group,
    Network,
    Node,
    Standby,
    Unit,
    quote,
)

MAX_UNITS = 10_000
MAX_DEPTH = 50
MAX_CHARACTERS = 500_000

_STRUCTURE_OPENING = r"(?i)(series|parallel|k[_-]of[_-]n|standby|network)\s*\("


def read_tree(text: str) -> Node:
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"the system is longer than the limit of {MAX_CHARACTERS:,} characters")
    return _Reader(text).system()


class _Reader:
    def __init__(self, text: str) -> None:
        self.scanner = Scanner(text, "system")
        self.units = 0
        self.bare_names: set[str] = set()
        self.labelled_names: set[str] = set()

    def system(self) -> Node:
        first, *others = self.copies(depth=0)
        if others:
            self.scanner.fail(
                "say how the copies are joined, as in series(2*a) or parallel(2*a)", 0
            )
        self.scanner.expect_end()
        return first

    def copies(self, depth: int, *, in_network: bool = False) -> list[Node]:
        start, units_before = self.scanner.position, self.units
        multiplier = self.scanner.take(r"([0-9]{1,12})\s*\*")
        count = int(multiplier[1]) if multiplier else 1
        if count == 0:
            self.scanner.fail("the number of copies must be at least 1", start)
        node = self.structure(depth + 1) or self.unit(bare=not multiplier, in_network=in_network)
        if count > 1 and isinstance(node, Unit) and node.label is not None:
            self.scanner.fail("a labelled unit is one physical unit, so it has no copies", start)
        self.units += (self.units - units_before) * (count - 1)
        if self.units > MAX_UNITS:
            self.scanner.fail(f"the system has more than the limit of {MAX_UNITS:,} units", start)
        return [node] * count

    def structure(self, depth: int) -> Node | None:
        start = self.scanner.position
        opening = self.scanner.take(_STRUCTURE_OPENING)
        if not opening:
            return None
        if depth > MAX_DEPTH:
            self.scanner.fail(f"the system nests deeper than the limit of {MAX_DEPTH}", start)
        kind = opening[1].casefold()
        if kind == "network":
            return self.network(depth, start)
        needed = 1
        if kind.startswith("k"):
            k = self.scanner.expect(r"([0-9]{1,12})\s*,", "k first, as in k_of_n(2, a, b, c)")
            needed = int(k[1])
        members = tuple(member for _ in self.listed() for member in self.copies(depth))
        if not 1 <= needed <= len(members):
            self.scanner.fail(f"k is {needed}, but must be from 1 to {len(members)}", start)
        if kind == "standby":
            return Standby(members)
        return Group(len(members) if kind == "series" else needed, members)

    def network(self, depth: int, start: int) -> Network:
        members: list[Node] = []
        ends: list[tuple[str, str]] = []
        for _ in self.listed():
            link_start = self.scanner.position
            copies = self.copies(depth, in_network=True)
            self.scanner.expect(r"\(", "the two junctions of this link, as in a(source, x)")
            first = self.junction()
            self.scanner.expect(",", "',' and a second junction")
            second = self.junction()
            self.scanner.expect(r"\)", "')' after the two junctions")
            if first == second:
                self.scanner.fail(f"this link joins '{first}' to itself", link_start)
            members += copies
            ends += [(first, second)] * len(copies)
        reached = links_from_source(ends)
        if not any(SINK in ends[link] for link in reached):
            self.scanner.fail(f"the network has no path from '{SOURCE}' to '{SINK}'", start)
        if stranded := sorted(set(range(len(ends))) - set(reached)):
            first, second = ends[stranded[0]]
            self.scanner.fail(
                f"no path leads from '{SOURCE}' to the link between '{first}' and '{second}'", start
            )
        return Network(tuple(members), tuple(ends))

    def listed(self) -> Iterator[None]:
        """Yields before each item of a list, and takes the closing bracket."""
        yield
        while not self.scanner.take(r",?\s*\)"):
            self.scanner.expect(",", "',' or ')'. Put quotes round a name that has spaces or signs")
            yield

    def unit(self, *, bare: bool, in_network: bool) -> Unit:
        start = self.scanner.position
        name = self.name("a component name, or a structure such as series(...)")
        label = None
        if self.scanner.take(r"\["):
            label = self.name("a label, as in pump[1]")
            self.scanner.expect(r"\]", "']'")
        if not in_network and self.scanner.take(r"\("):
            self.scanner.fail(
                f"unknown structure '{shorten(name)}'. {suggest(name, STRUCTURES)}", start
            )
        bare = bare and label is None
        if (name in self.bare_names and (bare or label is not None)) or (
            bare and name in self.labelled_names
        ):
            self.scanner.fail(ambiguous_name(name), start)
        if bare:
            self.bare_names.add(name)
        if label is not None:
            self.labelled_names.add(name)
        self.units += 1
        return Unit(name, label)

    def junction(self) -> str:
        name = self.name("a junction name")
        return name.lower() if name.lower() in (SOURCE, SINK) else name

    def name(self, description: str) -> str:
        start = self.scanner.position
        if quoted := self.scanner.take(r'"(?:[^"\\]|\\.)+"'):
            try:
                return str(json.loads(quoted[0], strict=False))
            except ValueError:
                self.scanner.fail(r"in double quotes, write a backslash as \\", start)
        if quoted := self.scanner.take(r"'([^']+)'"):
            return quoted[1]
        return self.scanner.expect(PLAIN_NAME, description)[0]


def ambiguous_name(name: str) -> str:
    name = shorten(quote(name))
    return (
        f"{name} is written twice, which is ambiguous. For one physical unit that stands in both "
        f"places, write {name}[1] in each. For independent units of one type, write 2*{name}, or "
        f"{name}[1] and {name}[2]"
    )
