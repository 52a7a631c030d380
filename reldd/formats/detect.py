"""Which format a file is in."""

from __future__ import annotations

import re
from pathlib import PurePath

from reldd.errors import InputError

from .raw_network import RawNetwork, shown

# Each format, and the module whose `read(text, raw)` reads it.
READERS = {
    "table": "tables.links",
    "matrix": "tables.links",
    "xlsx": "tables.links",
    "gml": "readers.gml",
    "graphml": "readers.graphml",
    "gexf": "readers.gexf",
    "json": "readers.nodelink",
    "pajek": "readers.pajek",
    "dot": "readers.dot",
    "sndlib": "readers.sndlib",
    "pace": "readers.pace",
    "relnet": "readers.relnet",
    "matpower": "readers.power.matpower",
    "epanet": "readers.epanet",
    "ion": "readers.space.ion",
    "mtx": "readers.matrixmarket",
}
_SYNONYMS = {
    **dict.fromkeys(("csv", "tsv", "edgelist", "edges", "contacts", "txt"), "table"),
    **{"excel": "xlsx", "node-link": "json", "net": "pajek", "paj": "pajek", "gv": "dot", "graphviz": "dot"},
    **{"gr": "pace", "dimacs": "pace", "m": "matpower", "inp": "epanet", "ionrc": "ion", "adjacency": "matrix"},
}
_COMMENTS = r"(?:\s++|(?:#|//|%)[^\n]*+|/\*(?s:.*?)\*/)*+"
_XML = r"\s*<(?s:.{0,5000}?)(?<=[<:])"
_DIMACS = r"(?:\s++|c\b[^\n]*+)*+"
# How each format starts, or a line that only it has.
_SIGNS = {
    "graphml": _XML + r"graphml[\s>]",
    "gexf": _XML + r"gexf[\s>]",
    "sndlib": _XML + r"network\s[^>]{0,200}sndlib|\s*\?SNDlib|" + _COMMENTS + r"(?:META|NODES)\s*\(\s*\n",
    "mtx": r"(?i:%%MatrixMarket)",
    "json": r'\s*(?:\{\s*["}]|\[\s*[\[{])',
    "dot": _COMMENTS + r'(?i:(?:strict\s+)?(?:di)?graph)\b\s*+(?:"[^"]*"|[^\s{\[]++)?' + _COMMENTS + r"\{",
    "gml": _COMMENTS + r'(?:(?!graph\b)\w++[ \t]++(?:"[^"]*+"|\S++)' + _COMMENTS + r"){0,8}(?i:graph)\s*\[",
    "pajek": _COMMENTS + r"\*(?i:vertices|network)\b",
    "relnet": _DIMACS + r"p[ \t]+g[ \t]*\n\s*[cTe]\s",
    "pace": _DIMACS + r"(?:p[ \t]+(?:tw|td|tdp|ds|cep|edge|edges|col|sp)|s[ \t]+td)[ \t]+\d+[ \t]+\d",
}
_LINES = {
    "matpower": r"(?m)^[ \t]*+(?:\w+\.(?:bus|branch)[ \t]*=[ \t]*\[|function\b[^\n]{0,200}=)",
    "epanet": r"(?mi)^[ \t]*+\[(?:junctions|pipes|reservoirs)\]",
    "ion": r"(?m)^[ \t]*+a[ \t]+contact[ \t]+\S+[ \t]+\S+[ \t]+\S",
}
_EXTENSIONS = ("gml", "graphml", "gexf", "json", "dot", "gv", "m", "inp", "paj", "ionrc")


def named_format(name: str | None) -> str | None:
    if name is None:
        return None
    text = str(name).strip().lower().lstrip(".")
    if text not in READERS and text not in _SYNONYMS:
        raise InputError(f"there is no format {shown(name)}; choose from {', '.join(READERS)}")
    return _SYNONYMS.get(text, text)


def detect(text: str, raw: RawNetwork) -> str:
    """The content decides. For a file too damaged to tell, the extension finds the reader that can say why."""
    start = text[: 2**20]
    for name, sign in _SIGNS.items():
        if re.match(sign, start):
            return name
    for name, line in _LINES.items():
        if re.search(line, start):
            return name
    suffixes = [each for each in PurePath(raw.name.lower()).suffixes if each not in (".gz", ".bz2", ".xz", ".zip")]
    if suffixes and (extension := suffixes[-1][1:]) in _EXTENSIONS:
        return _SYNONYMS.get(extension, extension)
    if re.match(r"\s*<(\?xml|!|html)", start, re.IGNORECASE):
        raise raw.error(None, "this is a web page, or XML that is not GraphML, GEXF or SNDlib")
    if start.startswith("version https://git-lfs"):
        raise raw.error(None, "this is a Git LFS pointer, not the file itself; fetch it with git lfs pull")
    return "table"
