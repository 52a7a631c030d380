"""MATPOWER's case files (its manual, appendix B), read as data and never run."""

from __future__ import annotations

import re
from decimal import Decimal

from reldd.formats.numbers import number
from reldd.formats.raw_network import Attributes, Quoted, RawNetwork, shown

_Matrix = list[tuple[int, Attributes]]

_COLUMNS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status",
    "dcline": "fbus tbus status",
}
_ISOLATED = 4
_TEXT_OR_COMMENT = re.compile(r"""((?<![\w\])}'])'[^'\n]*'|"[^"\n]*")|[%#][^\n]*""")
_ASSIGNMENT = re.compile(
    r"(?m)(?:^|;)[ \t]*+(?:\w++\.)?(bus|gen|branch|dcline)[ \t]*+(\([^=\n]{0,300}\))?[ \t]*+=(?!=)[ \t]*+(\[?)"
)
_NAMES_ONLY = re.compile(r"\([^,]*,[\s\[]*(?:[A-Z]\w*+[\s,]*+)+\]?\s*\)")
_TOPOLOGY = re.compile(r"\b(BUS_I|BUS_TYPE|GEN_BUS|GEN_STATUS|F_BUS|T_BUS|BR_STATUS)\b")


def read(text: str, raw: RawNetwork) -> None:
    code = _without_comments(text)
    matrices = _matrices(code, raw)
    for name in ("bus", "branch"):
        if name not in matrices:
            raise raw.error(None, f"found no matrix 'mpc.{name} = [ ... ]'; is the case cut short?")
    keep_all = raw.choices.closed == "keep"
    names = re.search(r"\.bus_name\s*=\s*\{([^}]*)", code)
    labels = re.findall(r"'((?:[^'\n]|'')*)'", names[1]) if names else []
    isolated = set()
    for at, (line, bus) in enumerate(matrices["bus"]):
        name = _bus(bus.pop("bus_i"), line, raw)
        if len(labels) == len(matrices["bus"]):
            bus["label"] = Quoted(labels[at].replace("''", "'").strip())
        raw.add_node(name, bus, line)
        if _value(bus["type"], line, raw) == _ISOLATED and not keep_all:
            isolated.add(name)
    for line, generator in matrices.get("gen", []):
        name = _bus(generator["bus"], line, raw)
        if name not in raw.nodes:
            raise raw.error(line, f"the generator is at bus {name}, which mpc.bus does not hold")
        if _value(generator["status"], line, raw) > 0:
            raw.nodes[name]["role"] = "server"
    branches = matrices["branch"] + matrices.get("dcline", [])
    for line, branch in branches:
        ends = _bus(branch.pop("fbus"), line, raw), _bus(branch.pop("tbus"), line, raw)
        if keep_all or (_value(branch["status"], line, raw) > 0 and isolated.isdisjoint(ends)):
            raw.add_link(*ends, branch, line)
    for name in isolated:
        del raw.nodes[name]
    if isolated or len(raw.links) < len(branches):
        raw.reading["links left out"] = left_out = len(branches) - len(raw.links)
        buses = f" and {len(isolated)} isolated buses" if isolated else ""
        raw.note(None, f"left out {left_out} branches that are out of service{buses}; --closed keep counts them")


def _without_comments(text: str) -> str:
    """The same lines, with their comments blank."""
    lines, depth = text.split("\n"), 0
    for at, line in enumerate(lines):
        depth += line.strip() == "%{"
        if depth:
            lines[at] = ""
            depth -= line.strip() == "%}"
        elif "%" in line or "#" in line:
            lines[at] = _TEXT_OR_COMMENT.sub(lambda match: match[1] or "", line)
    return "\n".join(lines)


def _matrices(code: str, raw: RawNetwork) -> dict[str, _Matrix]:
    matrices: dict[str, _Matrix] = {}
    line, counted = 1, 0
    for match in _ASSIGNMENT.finditer(code):
        name, index, bracket = match.groups()
        line, counted = line + code.count("\n", counted, match.start()), match.start()
        if index and _NAMES_ONLY.fullmatch(index) and not _TOPOLOGY.search(index):
            continue  # such as a change of units
        end = code.find("]", match.end())
        if bracket and end < 0:
            raise raw.ends_early(f"inside the matrix {name}")
        if index or not bracket or name in matrices or not re.match(r"[ \t]*(;|\n|$)", code[end + 1 : end + 80]):
            raise raw.error(
                line, f"code computes or changes {name}, and code is never run; save the case with MATPOWER's savecase"
            )
        matrices[name] = _rows(code[match.end() : end], name, line, raw)
    return matrices


def _rows(body: str, name: str, first_line: int, raw: RawNetwork) -> _Matrix:
    columns = _COLUMNS[name].split()
    rows: _Matrix = []
    cells: list[str] = []
    width = 0
    for line, text in enumerate(body.split("\n"), first_line):
        text, continued, _ = text.partition("...")
        for cell in (text + ("" if continued else ";")).replace(",", " ").replace(";", " ; ").split():
            if cell != ";":
                cells.append(cell)
            elif cells:
                width = width or max(len(cells), 2 if name == "bus" else len(columns))
                if len(cells) != width:
                    raise raw.error(line, f"this row of {name} has {len(cells)} columns, not {width}")
                rows.append((line, dict(zip(columns, cells, strict=False))))
                cells = []
    return rows


def _value(text: str, line: int, raw: RawNetwork) -> Decimal:
    value = number(text)
    if value is None:
        raise raw.error(line, f"{shown(text)} is not a plain number, and code is never run")
    return value


def _bus(text: str, line: int, raw: RawNetwork) -> str:
    value = _value(text, line, raw)
    if not 0 <= value < 10**18 or value != int(value):
        raise raw.error(line, f"{shown(text)} is not the number of a bus")
    return str(int(value))
