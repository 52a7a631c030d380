"""Following an OpenDSS script without running it.

A script can start programs, load libraries and write files, by its commands and by the properties of its elements. So
OpenDSS never sees one. It is given statements made here, with only the classes and properties of `_PROPERTIES`.
"""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from reldd.formats.decompress import check_bytes_size, load
from reldd.formats.headings import word_set
from reldd.formats.raw_network import Choices, Place, Quoted, RawNetwork, shown
from reldd.formats.text import decode
from reldd.model.map_keys import DEGREES

_BRANCH = "phases faultrate pctperm repair enabled like"
_CONTROL = word_set("monitoredobj monitoredterm switchedobj switchedterm action normal state enabled like")
_PROPERTIES = {
    "vsource": word_set("bus1 enabled like"),
    "linecode": word_set("nphases units like"),
    "xfmrcode": word_set("phases windings like"),
    "line": word_set(f"bus1 bus2 linecode length units switch {_BRANCH}"),
    **dict.fromkeys(("transformer", "autotrans"), word_set(f"windings wdg bus buses xfmrcode {_BRANCH}")),
    **dict.fromkeys(("reactor", "capacitor"), word_set(f"bus1 bus2 {_BRANCH}")),
    "load": word_set("bus1 phases kw kvar kva pf xfkva allocationfactor kwh kwhdays cfactor numcust enabled like"),
    **dict.fromkeys(("fuse", "relay", "recloser", "swtcontrol"), _CONTROL),
}
_WORD = r""""[^"]*+"?|'[^']*+'?|\([^)]*+\)?|\[[^\]]*+\]?|\{[^}]*+\}?|(?:(?!//)[^\s,=!])++"""
_PARAMETER = re.compile(rf"[\s,]*+(?:((?:(?!//)[^\s,=!\"'(\[{{])++)\s*+=\s*+({_WORD})?|({_WORD}))")
_QUOTES = ('""', "''", "()", "[]", "{}")
_DEEPEST = 30
_Parameters = list[tuple[str, str]]  # each name, if it is given, and its value with its quotes


@dataclass
class _Statement:
    verb: str
    kind: str
    name: str
    place: Place
    settings: list[str] = field(default_factory=list)


class Script:
    """Builds the circuit in `engine`, a context of OpenDSSDirect.py that nothing else uses."""

    def __init__(self, engine: Any, raw: RawNetwork) -> None:
        self.engine, self.raw = engine, raw
        self.commands = [engine.Executive.Command(at + 1).lower() for at in range(engine.Executive.NumCommands())]
        self.properties = dict(self._properties())
        self.skipped: dict[str, Place] = {}  # the commands and options, with the first place of each
        self._variables: dict[str, str] = {}
        self._folder, self._open, self._size = raw.folder, list[Path](), 0
        self._clear()

    def follow(self, text: str) -> None:
        self._follow(text, None)
        self._flush()

    def _clear(self) -> None:
        self.engine.Text.Command("Clear")
        self.places: dict[str, Place] = {}  # of the elements that the engine has, by their full names
        self.others: Counter[str] = Counter()  # the other elements, by class
        self.coordinates: dict[str, list[str]] = {}
        self.spellings: dict[str, str] = {}  # of the buses, which the engine puts in lower case
        self.rated_codes: list[str] = []
        self.repeats: list[Place] = []
        self.has_source = self._has_circuit = False
        self._pending: _Statement | None = None
        self._active = ("", "")

    def _properties(self) -> Iterator[tuple[str, list[str]]]:
        """The names of each class's properties, in the order that values with no name follow."""
        self.engine.Text.Command("New Circuit.sample")
        for kind in _PROPERTIES:
            with suppress(self.engine.DSSException):  # a control wants its element, but is made all the same
                self.engine.Text.Command(f"New {kind}.sample")
            yield kind, [name.lower() for name in self.engine.Element.AllPropertyNames()]

    def _follow(self, text: str, file: str | None) -> None:
        in_comment = False
        for number, line in enumerate(text.split("\n"), 1):
            if in_comment or line.lstrip().startswith("/*"):
                in_comment = "*/" not in line
            elif parameters := self._parameters(line):
                self._obey(parameters, f"line {number} of {file}" if file else number)

    def _parameters(self, line: str) -> _Parameters:
        found, at = [], 0
        line = re.sub(r"^\s*~", "~ ", line)
        while parameter := _PARAMETER.match(line, at):
            value = parameter[2] or parameter[3] or ""
            if value.startswith("@") and not line.lstrip().lower().startswith("var"):
                name, dot, rest = value.partition(".")
                value = self._variables.get(name.lower(), name) + dot + rest
            found.append(((parameter[1] or "").lower(), value))
            at = parameter.end()
        return found

    def _obey(self, parameters: _Parameters, place: Place) -> None:
        (first, word), *rest = parameters
        if first:  # as in Line.a.length=2
            element, _, name = first.rpartition(".")
            if element:
                self._begin("Edit", element, place)
            self._set([(name, word), *rest], place)
            return
        command, values = _spelled_out(word.lower(), self.commands), [_unquoted(value) for _, value in rest]
        if command in ("more", "m", "~"):
            self._set(rest, place)
        elif command in ("new", "edit", "select", "batchedit") and values:
            self._begin({"new": "New", "batchedit": "BatchEdit"}.get(command, "Edit"), values[0], place)
            self._set(rest[1:] if command != "select" else [], place)
        elif command in ("enable", "disable") and values:
            verb, element = ("BatchEdit", values[0][:-1] + ".*") if values[0].endswith(".*") else ("Edit", values[0])
            self._begin(verb, element, place)
            self._set([("enabled", "yes" if command == "enable" else "no")], place)
        elif command in ("open", "close") and values:
            self._begin(command, values[0], place)
            if self._pending:
                self._pending.settings = [str(self.raw.count(value, place)) for value in values[1:3]]
            self._flush()
        elif command in ("redirect", "compile") and values:
            self._include(values[0], command == "compile", place)
        elif command in ("clear", "clearall"):
            self._clear()
        elif command is None:
            raise self.raw.error(place, f"{shown(word)} is no command of OpenDSS; correct it, or start the line with !")
        else:
            self._other_command(command, rest, place)

    def _other_command(self, command: str, parameters: _Parameters, place: Place) -> None:
        values = [_unquoted(value) for _, value in parameters]
        if command == "var":
            self._variables.update(parameters)
        elif command in ("buscoords", "latlongcoords") and values:
            if not (path := self._find(values[0], place)):
                self.raw.note(place, f"there is no file {shown(values[0])}, so its buses have no coordinates")
            for line in self._text(path).split("\n") if path else ():
                if len(cells := [_unquoted(value) for _, value in self._parameters(line)]) > 2:
                    self.coordinates[cells[0].lower()] = cells[1:3] if command == "buscoords" else cells[2:0:-1]
            if command == "latlongcoords":
                self.raw.attributes["crs"] = Quoted(DEGREES)
        elif command == "cd" and values:
            self._folder = self._find(values[0], place, folder=True) or self._folder
        elif command in ("set", "solve"):
            self.skipped.setdefault(f"command {command}", place)
            for (name, _), value in zip(parameters, values, strict=True):
                if name == "datapath":
                    self._folder = self._find(value, place, folder=True) or self._folder
                elif name in ("loadmult", "allocationfactors", "cfactors") and value.rstrip("0.") != "1":
                    self.skipped.setdefault(f"option {name}", place)
        else:
            self.skipped.setdefault(f"command {command}", place)

    def _begin(self, verb: str, element: str, place: Place) -> None:
        self._flush()
        kind, dot, name = element.lower().partition(".")
        kind, name = (kind, name) if dot else (self._active[0], kind)
        if kind == "circuit":
            if verb == "New":
                self._start_circuit(with_source=True)
            verb, kind, name = "Edit", "vsource", "source"
        self._active = kind, name
        if kind not in _PROPERTIES:
            self.others[kind] += verb == "New"
            return
        if not self._has_circuit:
            self._start_circuit(with_source=False)
        if verb == "New" and f"{kind}.{name}" in self.places:
            verb = "Edit"
            self.repeats.append(place)
        elif verb == "New":
            self.places[f"{kind}.{name}"] = place
        elif verb != "BatchEdit" and f"{kind}.{name}" not in self.places:
            raise self.raw.error(place, f"the model has no {shown(element)} so far; define it with New first")
        self._pending = _Statement(verb, kind, name, place)

    def _start_circuit(self, with_source: bool) -> None:
        if not self._has_circuit:
            self.engine.Text.Command("New Circuit.model")
        self._has_circuit, self.has_source = True, with_source
        self.places["vsource.source"] = None

    def _set(self, parameters: _Parameters, place: Place) -> None:
        kind, element = self._active
        if kind not in _PROPERTIES:
            return
        self._pending = self._pending or _Statement("Edit", kind, element, place)
        names, at = self.properties[kind], -1
        for given, value in parameters:
            name = _spelled_out(given, names) if given else "".join(names[at + 1 : at + 2])
            if not name:  # versions of OpenDSS differ
                self.skipped.setdefault(f"property {kind}.{given or value}", place)
                continue
            at = names.index(name)
            if (kind, name) == ("linecode", "faultrate"):
                self.rated_codes.append(element)
            if name.startswith("bus"):
                buses = (bus.partition(".")[0].strip("\"'") for bus in re.split(r"[\s,]+", _unquoted(value)))
                self.spellings.update({bus.lower(): bus for bus in buses if bus.lower() not in self.spellings})
            if name in _PROPERTIES[kind] and value:
                self._pending.settings.append(f"{name}={self._quoted(value, place)}")

    def _quoted(self, value: str, place: Place) -> str:
        """So that the engine takes it for one value, and opens no file for it."""
        text = _unquoted(value)
        quotes = next((pair for pair in _QUOTES if pair[1] not in text), None)
        if quotes is None or "=" in text or not text.replace("\t", " ").isprintable():
            raise self.raw.error(place, f"cannot use the value {shown(text)}; write it out, with no file and no =")
        return text if re.fullmatch(r"[\w.+-]+", value) else quotes[0] + text + quotes[1]

    def _flush(self) -> None:
        statement, self._pending = self._pending, None
        if statement is None or (statement.verb == "Edit" and not statement.settings):
            return
        element = self._quoted(f"{statement.kind}.{statement.name}", statement.place)
        try:
            self.engine.Text.Command(" ".join([statement.verb, element, *statement.settings]))
        except self.engine.DSSException as error:
            cause = " ".join(str(error.args[-1]).split())[:300]
            raise self.raw.error(statement.place, f"OpenDSS cannot use this ({cause}); correct it") from None

    def _include(self, name: str, stays: bool, place: Place) -> None:
        path = self._find(name, place) or self._find(name + ".dss", place)
        if path is None:
            advice = (
                "put it beside the script" if self.raw.folder else "give the script's path, with its files unpacked"
            )
            raise self.raw.error(place, f"there is no file {shown(name)}; {advice}")
        if path.resolve() in self._open or len(self._open) > _DEEPEST:
            raise self.raw.error(place, f"{shown(name)} redirects to itself, or too deeply; delete this line")
        before, self._folder = self._folder, path.parent
        self._open.append(path.resolve())
        self._follow(self._text(path), path.name)
        self._open.pop()
        if not stays:
            self._folder = before

    def _find(self, name: str, place: Place, folder: bool = False) -> Path | None:
        """Scripts come from Windows, where case does not matter, and often name the folders of another machine."""
        if self._folder is None:
            return None
        text = name.replace("\\", "/")
        parts, rooted = [part for part in text.split("/") if part], re.match(r"(?:[A-Za-z]:)?/(?!/)|//", text)
        tries = [(self._folder, parts)]
        if rooted:  # a share on another host is never opened
            tries = [(Path(rooted[0]), parts[":" in rooted[0] :])] * (rooted[0] != "//" and os.path.isabs(rooted[0]))
            tries += [(self._folder, parts[at:]) for at in range(1, len(parts)) if not folder]
        for start, steps in tries:
            path: Path | None = start
            for step in steps:
                path = path and _child(path, step)
            if path and (os.path.isdir(path) if folder else os.path.isfile(path)):
                if rooted and start is self._folder:
                    self.raw.note(place, f"{shown(name)} is not there, so {shown('/'.join(steps))} was read instead")
                return path
        return None

    def _text(self, path: Path) -> str:
        part = RawNetwork(str(path), Choices(encoding=self.raw.choices.encoding), notes=self.raw.notes)
        content = load(path, part)
        if not isinstance(content, bytes):
            raise part.error(None, "expected text")
        self._size += len(content) + 4096  # a few small files can name each other very many times
        check_bytes_size(self._size, self.raw, " with the files that it names")
        return decode(content, part) if content.strip() else ""


def _child(folder: Path, name: str) -> Path | None:
    if os.path.exists(folder / name):
        return folder / name
    with suppress(OSError):
        return next((each for each in sorted(folder.iterdir()) if each.name.lower() == name.lower()), None)
    return None


def _spelled_out(word: str, names: Iterable[str]) -> str | None:
    """OpenDSS takes the start of a name for the first that starts so."""
    return word if word in names else next((name for name in names if name.startswith(word)), None)


def _unquoted(value: str) -> str:
    closing = next((pair[1] for pair in _QUOTES if value.startswith(pair[0])), None)
    return value if closing is None else value[1:].removesuffix(closing)
