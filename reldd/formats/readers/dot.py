"""Graphviz's DOT language (graphviz.org/doc/info/lang.html)."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from reldd.errors import InputError
from reldd.formats.limits import MAX_LINKS
from reldd.formats.raw_network import Attributes, RawNetwork, shown

_LETTER = r"A-Za-z_\x80-\U0010ffff"
_TOKEN = re.compile(
    rf"""(?P<skip>\s+|//[^\n]*|\#[^\n]*|/\*.*?\*/)
    |"(?P<quoted>(?:[^"\\]++|\\.)*+)"
    |(?P<mark>--|->|[{{}}\[\];,:=+<])
    |(?P<bare>[{_LETTER}][{_LETTER}0-9]*|-?(?:\.[0-9]+|[0-9]+(?:\.[0-9]*)?)(?:[eE][+-]?[0-9]+)?+(?![{_LETTER}0-9.]))""",
    re.VERBOSE | re.DOTALL,
)
_ANGLE = re.compile("[<>]")
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")


class _Token(NamedTuple):
    kind: str  # "name", "end", or the keyword or mark itself
    text: str
    line: int


def read(text: str, raw: RawNetwork) -> None:
    _Parser(_tokens(text, raw), raw).graph()


def _tokens(text: str, raw: RawNetwork) -> Iterator[_Token]:
    at, line = 0, 1
    while at < len(text):
        match = _TOKEN.match(text, at)
        if match is None:
            if text.startswith(('"', "/*"), at):
                raise raw.ends_early(f"inside the text or comment that opens on line {line}")
            raise raw.error(line, f"{shown(text[at : at + 60].split()[0])} is not DOT; put it in double quotes")
        end = match.end()
        if match.lastgroup == "quoted":
            yield _Token("name", match["quoted"].replace("\\\n", "").replace('\\"', '"'), line)
        elif match[0] == "<":
            end = _end_of_html(text, at, line, raw)
            yield _Token("name", text[at + 1 : end - 1], line)
        elif match.lastgroup != "skip":
            word = match[0].lower()
            yield _Token(word if match.lastgroup == "mark" or word in _KEYWORDS else "name", match[0], line)
        at, line = end, line + text.count("\n", at, end)
    yield _Token("end", "", line)


def _end_of_html(text: str, start: int, line: int, raw: RawNetwork) -> int:
    depth = 0
    for angle in _ANGLE.finditer(text, start):
        depth += 1 if angle[0] == "<" else -1
        if depth == 0:
            return angle.end()
    raise raw.ends_early(f"inside the <label> that opens on line {line}")


class _Parser:
    def __init__(self, tokens: Iterator[_Token], raw: RawNetwork) -> None:
        self.tokens, self.raw = tokens, raw
        self.next = next(tokens)
        self.strict = False
        self.strict_links: dict[tuple[str, ...], Attributes] = {}
        self.subgraphs: dict[str, dict[str, None]] = {}

    def graph(self) -> None:
        raw = self.raw
        self.strict = self.take("strict")
        raw.directed = self.take("digraph")
        if not raw.directed:
            self.expect("graph")
        if self.next.kind == "name":
            raw.attributes["name"] = self.name()
        self.block({"node": {}, "edge": {}, "graph": raw.attributes}, {}, 1)
        self.take(";")
        if self.next.kind != "end":
            raise raw.error(self.next.line, "there is more after the graph; keep one graph in the file")
        if raw.directed:
            self.follow_arrowheads()

    def block(self, defaults: dict[str, Attributes], members: dict[str, None], depth: int) -> None:
        self.raw.check_depth(depth, self.next.line)
        self.expect("{")
        while not self.take("}"):
            kind = self.next.kind
            if kind in defaults:
                self.take(kind)
                defaults[kind].update(self.attributes())
            elif not self.take(";"):
                self.statement(defaults, members, depth)

    def statement(self, defaults: dict[str, Attributes], members: dict[str, None], depth: int) -> None:
        raw, line = self.raw, self.next.line
        first = self.name() if self.next.kind == "name" else None
        if first is not None and self.take("="):
            defaults["graph"][first] = self.name()
            return
        groups = [self.group(first, defaults, depth)]
        while self.next.kind in ("--", "->"):
            self.expect("->" if raw.directed else "--")
            groups.append(self.group(self.name() if self.next.kind == "name" else None, defaults, depth))
        data = self.attributes()
        for group in groups:
            members.update(group)
        if len(groups) == 1 and first is not None:
            for name in groups[0]:
                raw.nodes[name].update(data)
        for tails, heads in pairwise(groups):
            if len(tails) * len(heads) > MAX_LINKS:
                raise raw.error(line, f"this makes more than the limit of {MAX_LINKS:,} links")
            for tail in tails:
                for head in heads:
                    self.link(tail, head, defaults["edge"], data, line)

    def group(self, name: str | None, defaults: dict[str, Attributes], depth: int) -> dict[str, None]:
        """The nodes at one end of a link: a subgraph, or a list that starts with `name`."""
        members: dict[str, None] = {}
        if name is None:
            if self.take("subgraph") and self.next.kind == "name":
                members = self.subgraphs.setdefault(self.name(), members)
            self.block(
                {"node": dict(defaults["node"]), "edge": dict(defaults["edge"]), "graph": {}}, members, depth + 1
            )
        while name is not None:
            if name not in self.raw.nodes:
                self.raw.add_node(name, dict(defaults["node"]), self.next.line)
            members[name] = None
            while self.take(":"):  # a port
                self.name()
            name = self.name() if self.take(",") else None
        return members

    def link(self, tail: str, head: str, defaults: Attributes, own: Attributes, line: int) -> None:
        data = defaults | own
        ends = (tail, head) if self.raw.directed else tuple(sorted((tail, head)))
        if self.strict and self.strict_links.setdefault(ends, data) is not data:
            self.strict_links[ends].update(own)
        else:
            self.raw.add_link(tail, head, data, line)

    def follow_arrowheads(self) -> None:
        """In a digraph a link runs the way that it is drawn."""
        for at, link in enumerate(self.raw.links):
            if link.data.get("dir") in ("both", "none"):
                self.raw.links[at] = link._replace(one_way=False)
            elif link.data.get("dir") == "back":
                self.raw.links[at] = link._replace(tail=link.head, head=link.tail)

    def attributes(self) -> Attributes:
        data = {}
        while self.take("["):
            while not self.take("]"):
                key = self.name()
                data[key] = self.name() if self.take("=") else "true"
                if not self.take(","):
                    self.take(";")
        if data.get("label") == "\\N":  # Graphviz's own output says so for "the node's name"
            del data["label"]
        return data

    def name(self) -> str:
        pieces = [self.expect("name")]
        while self.take("+"):
            pieces.append(self.expect("name"))
        return "".join(pieces)

    def take(self, kind: str) -> bool:
        found = self.next.kind == kind
        if found:
            self.next = next(self.tokens)
        return found

    def expect(self, kind: str) -> str:
        text = self.next.text
        if not self.take(kind):
            raise self.unexpected("a name" if kind == "name" else repr(kind))
        return text

    def unexpected(self, wanted: str) -> InputError:
        if self.next.kind == "end":
            return self.raw.ends_early("before its last '}'")
        return self.raw.error(self.next.line, f"expected {wanted}, not {shown(self.next.text)}")
