import bz2
import gzip
import lzma
import subprocess
import sys

import pytest

import reldd
from reldd.formats import decompress, raw_network
from tests.formats.reading import links, refusal, zipped


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress, zipped])
def test_a_file_is_refused_if_it_is_too_large_however_it_is_packed(pack, monkeypatch):
    monkeypatch.setattr(decompress, "MAX_BYTES", 2**20)
    assert links(pack(b"from,to,p\na,b,0.9")) == [("a", "b", 0.9)]
    assert "limit of 1 MB" in refusal(pack(b"a,b\n" * 2**18 + b"\n"))


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_a_packed_file_that_is_cut_short_is_refused(pack):
    assert "cut short" in refusal(pack(b"from,to,p\na,b,0.9\nb,c,0.8")[:-6])


@pytest.mark.parametrize(
    "text",
    [
        "graph [" + " a [" * 5000,
        "<graphml>" + "<a>" * 5000,
        '{"nodes": ' + "[" * 5000,
        "graph " + "{" * 5000,
        "p tw 99999999999 0",
        "*Vertices 99999999999",
        "*Vertices " + "9" * 5000,
        "%%MatrixMarket matrix coordinate pattern general\n99999999999 99999999999 0",
        "graph { subgraph s {" + " ".join(map(str, range(4000))) + "} -- subgraph s {} }",
    ],
    ids=lambda text: text[:16],
)
def test_deep_nesting_and_huge_counts_are_refused(text):
    assert "limit" in refusal(text)


@pytest.mark.parametrize("text", ["graph { node [a=1, b=2]; x y z }", "graph { x, y, z [a=1, b=2] }"])
def test_attributes_cannot_multiply_without_limit(text, monkeypatch):
    monkeypatch.setattr(raw_network, "MAX_CELLS", 5)
    assert "limit" in refusal(text)


@pytest.mark.parametrize(
    "text",
    [
        "a,b\n" * 11,
        "p tw 2 11\n" + "1 2\n" * 11,
        "*Vertices 2\n*Edges\n" + "1 2\n" * 11,
        "graph {" + "a -- b;" * 11 + "}",
        "graph {" + "{a b} -- {c d};" * 3 + "}",
        "graph [" + "edge [ source 1 target 2 ]" * 11 + "]",
        str([[1, 2]] * 11),
        "from,to," + ",".join(f"c{at}" for at in range(20)) + "\na,b" * 5,
    ],
    ids=lambda text: text[:16],
)
def test_too_large_a_network_is_refused_before_any_link_is_made(text, monkeypatch):
    monkeypatch.setattr(sys.modules["reldd.formats.detect"], "MAX_LINKS", 10)
    monkeypatch.setattr(raw_network, "MAX_LINKS", 10)
    monkeypatch.setattr(raw_network, "MAX_CELLS", 100)
    monkeypatch.setattr(raw_network.RawNetwork, "add_link", None)
    assert "limit" in refusal(text)


@pytest.mark.parametrize("entity", ['"aaaa"', 'SYSTEM "other.txt"'])
def test_xml_entities_are_not_expanded(entity):
    xml = f'<!DOCTYPE graphml [<!ENTITY e {entity}>]><graphml><graph><node id="a">&e;</node></graph></graphml>'
    assert "never expanded" in refusal(xml)
    assert "never expanded" in refusal(zipped({"xl/workbook.xml": xml}))


def test_what_is_not_a_readable_file_is_refused(tmp_path):
    for path, cause in [
        (tmp_path / "absent.csv", "absent.csv: there is no such file"),
        (tmp_path, "cannot read"),
        (3, "int"),
    ]:
        with pytest.raises(reldd.InputError, match=cause):
            reldd.read(path)
    assert "there is no format 'yaml'" in refusal("a,b", format="yaml")


def test_a_message_carries_no_terminal_escape_from_the_file():
    assert refusal("from,to,p\na,b,\x1b[2J").isprintable()


def test_reading_loads_nothing_heavy_but_networkx():
    code = "import io, sys, reldd; reldd.read(io.StringIO('graph [ node [ id 0 ] ]')); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "networkx" in loaded
    assert {"numpy", "numba", "scipy", "pandas", "polars", "dd", "openpyxl", "charset_normalizer"}.isdisjoint(loaded)
