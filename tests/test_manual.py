"""The examples in the README, the docs and the notebooks run."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import nbclient
import nbformat
import pytest

import reldd
from reldd.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
NOTEBOOKS = pytest.mark.parametrize("notebook", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.name)


@PAGES
def test_the_examples_of_a_page_run_and_print_what_it_shows(page, tmp_path, monkeypatch, capsys):
    """Of a console block, the `reldd` commands on the packaged network are run."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    shutil.copytree(ROOT / "reldd" / "data", tmp_path / "reldd" / "data")
    shutil.copy(ROOT / "reldd" / "data" / "backbone.gml", tmp_path)
    names = {"__name__": "example"}
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "pycon":
            session = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
            runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
            assert not runner.run(session, clear_globs=False).failed
            names.update(session.globs)
        elif language == "console":
            for command, shown in re.findall(r"^\$ reldd (.*backbone\.gml.*)\n((?:[^$].*\n|\n)*)", code, re.MULTILINE):
                capsys.readouterr()
                assert main(shlex.split(command, comments=True)) == 0, command
                printed = " ".join(capsys.readouterr().out.split())
                for line in re.findall(r"^(?:question|reliability|unreliability|nines) .*", shown, re.MULTILINE):
                    assert " ".join(line.split()) in printed


@PAGES
def test_the_links_of_a_page_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+\.(?:md|png|ipynb|py))", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_public_name_exists_and_is_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    assert [name for name in reldd.__all__ if not getattr(reldd, name).__doc__ or name not in manual] == []


@NOTEBOOKS
def test_a_notebook_is_committed_run_and_small_and_with_no_paths(notebook):
    cells = [cell for cell in nbformat.read(notebook, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    outputs = [output for cell in cells for output in cell.outputs]
    assert any("image/png" in output.get("data", ()) for output in outputs)
    assert [output for output in outputs if output.output_type == "error" or output.get("name") == "stderr"] == []
    text = re.sub(r'"image/png": ".*', "", notebook.read_text("utf-8"))
    assert re.findall(r"(?<![\w/.<])(?:~?/[\w.-]+/\w|[A-Z]:\\\\\w).*", text) == []
    assert notebook.stat().st_size < 400_000


@NOTEBOOKS
def test_a_notebook_runs_and_draws(notebook, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    client = nbclient.NotebookClient(
        nbformat.read(notebook, 4), timeout=600, resources={"metadata": {"path": tmp_path}}
    )
    outputs = [output for cell in client.execute().cells for output in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", ()) for output in outputs)
