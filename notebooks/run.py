"""Run the notebooks, all or those named, and save them with their outputs and nothing about this machine."""

import sys
import tempfile
from pathlib import Path

import nbclient
import nbformat


def executed(path: Path) -> nbformat.NotebookNode:
    notebook = nbformat.read(path, 4)
    metadata = dict(notebook.metadata)
    with tempfile.TemporaryDirectory() as folder:
        nbclient.execute(notebook, folder, timeout=600, record_timing=False, coalesce_streams=True)
    notebook.metadata = nbformat.from_dict(metadata)
    return notebook


if __name__ == "__main__":
    for path in list(map(Path, sys.argv[1:])) or sorted(Path(__file__).parent.glob("*.ipynb")):
        nbformat.write(executed(path), path)
