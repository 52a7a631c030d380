import bz2
import gzip
import io
import json
import lzma
import random
import re

import pytest

import reldd
from tests.formats.reading import zipped
from tests.formats.writers import WRITERS, gtfs, gtfs_files, links_of, random_file

pytestmark = pytest.mark.filterwarnings("ignore::reldd.InputWarning")
every_writer = pytest.mark.parametrize("writer", WRITERS, ids=lambda writer: writer.__name__)

SEEDS = range(20)
CLOSED = "gml graphml gexf json dot sndlib matpower xlsx geojson pandapower hdtn gtfs"
DEBRIS = [
    *(bytes([byte]) for byte in b"\"'[]{}()<>,;\t\n#%*-=\\&. 0\x00\xff\xe9"),
    *(b"", b"1e999999", b"9" * 5000, b"nan", b"null", b"-1", b"[]", b"{}", b"true", "²".encode(), b"\\ud800", b"1,234"),
]


def as_bytes(content, encoding="utf-8"):
    return content if isinstance(content, bytes) else content.encode(encoding)


def mangled(data, rng):
    for _ in range(rng.randint(1, 3)):
        pieces = rng.choice([re.split(rb"(\W)", data), data.splitlines(keepends=True)]) or [b""]
        at = rng.randrange(len(pieces))
        change = rng.random()
        if change < 0.15:
            del pieces[at:]
        elif change < 0.4:
            pieces[at] = rng.choice(pieces)
        else:
            pieces[at] = rng.choice(DEBRIS)
        data = b"".join(pieces)
    return data


@every_writer
def test_a_network_written_in_any_format_reads_back_the_same(writer):
    format, _, _, has_p = WRITERS[writer]
    for seed in SEEDS:
        rng = random.Random(seed)
        graph, content = random_file(writer, rng)
        pack = rng.choice(
            [bytes, bytes, bytes, gzip.compress, bz2.compress, lambda data: lzma.compress(data, preset=0)]
        )
        found = reldd.read(
            io.BytesIO(pack(as_bytes(content, rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le"]))))
        )
        assert found.graph["reading"]["format"] == format, content
        assert (found.is_directed(), len(found)) == (graph.is_directed(), len(graph)), content
        assert links_of(found) == links_of(graph, "p" if has_p else "absent"), content


@every_writer
def test_a_mangled_file_gives_a_network_or_an_input_error(writer):
    refused = 0
    for seed in SEEDS:
        rng = random.Random(seed)
        data = rng.choice([bytes] * 9 + [gzip.compress])(as_bytes(random_file(writer, rng)[1]))
        for _ in range(8):
            try:
                graph = reldd.read(io.BytesIO(mangled(data, rng)), rng.choice([None, WRITERS[writer][0]]))
            except reldd.InputError:
                refused += 1
            else:
                assert json.loads(json.dumps(graph.graph["reading"]))["links"] == graph.size()
                assert all(type(node) is str for node in graph)
    assert refused


def test_a_feed_with_a_mangled_file_gives_a_network_or_an_input_error():
    outcomes = set()
    for seed in range(150):
        rng = random.Random(seed)
        files = gtfs_files(random_file(gtfs, rng)[0], rng)
        name = rng.choice(list(files))
        try:
            outcomes.add(reldd.read(io.BytesIO(zipped(files | {name: mangled(files[name].encode(), rng)}))).size() > 0)
        except reldd.InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


@pytest.mark.parametrize(
    "writer",
    [writer for writer, (format, *_) in WRITERS.items() if format in CLOSED.split()],
    ids=lambda writer: writer.__name__,
)
def test_a_format_that_closes_what_it_opens_is_never_read_in_part(writer):
    rng = random.Random(0)
    data = as_bytes(random_file(writer, rng)[1]).rstrip(b";\n")
    for length in rng.sample(range(len(data)), 60):
        with pytest.raises(reldd.InputError):
            reldd.read(io.BytesIO(data[:length]), WRITERS[writer][0])
