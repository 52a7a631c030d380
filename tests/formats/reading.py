"""Reading text that is not in a file, and what comes of it."""

import io
import warnings
import zipfile

import pytest

import reldd


def read_noting(content, **options):
    """The graph, and all its notes as one text."""
    stream = io.BytesIO(content if isinstance(content, bytes) else content.encode())
    if isinstance(options.get("nodes"), str):
        options["nodes"] = io.StringIO(options["nodes"])
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        graph = reldd.read(stream, **options)
    assert all(note.category is reldd.InputWarning for note in notes)
    return graph, "\n".join(str(note.message) for note in notes)


def read(content, **options):
    return read_noting(content, **options)[0]


def links(content, attribute="p", **options):
    return list(read(content, **options).edges(data=attribute))


def refusal(content, **options):
    with pytest.raises(reldd.InputError) as error:
        read(content, **options)
    return str(error.value)


def roles(graph):
    return {node: role for node, role in graph.nodes(data="role") if role}


def ids(graph):
    return sorted(name for *_, name in graph.edges(data="id"))


def zipped(files):
    """An archive of the files in a dict, or of one file."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (files if isinstance(files, dict) else {"links.csv": files}).items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()
