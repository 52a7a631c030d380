"""The examples in the README, the docs and the notebooks run."""

import re
import tomllib

import nbclient
import nbformat
import pytest
import yaml

import reldd
from reldd.cli.main import COMMANDS
from tests.manual import PAGES, ROOT, TUTORIALS, follow, pictures

PUBLIC = [name for name in reldd.__all__ if name != "plot"] + [f"plot.{name}" for name in reldd.plot.__all__]
NOTEBOOKS = pytest.mark.parametrize("notebook", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.name)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_examples_of_a_page_run_and_print_what_it_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    follow(page)
    if page in TUTORIALS:
        assert sorted(path.name for path in tmp_path.glob("*.png")) == sorted(pictures(page)) != []


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=name_of)
def test_the_links_of_a_page_lead_somewhere(page):
    """The build of the site checks the anchors too, but not the links that leave docs/."""
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+\.(?:md|png|ipynb|py|cff))", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_each_check_on_the_page_of_validation_names_a_test():
    checks = re.findall(r'`(?:test (\S+)|peers) -k "?(.*?)"?`', (ROOT / "docs/validation.md").read_text("utf-8"))
    assert checks
    for path, words in checks:
        source = "".join(file.read_text("utf-8") for file in ROOT.glob(path or "tests/peers/*.py"))
        assert [word for word in words.split(" or ") if not re.search(rf"def test\w*{word}", source)] == []


def test_pictures_are_small():
    assert [path.name for path in ROOT.glob("docs/**/*.png") if path.stat().st_size > 60_000] == []


def test_every_public_name_is_explained_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md") if page.name != "reference.md")
    assert [name for name in reldd.__all__ if not getattr(reldd, name).__doc__ or name not in manual] == []


def test_the_reference_has_each_public_name_once():
    listed = re.findall(
        r"^\.\. auto\w+:: reldd\.([\w.]+)", (ROOT / "docs/reference.md").read_text("utf-8"), re.MULTILINE
    )
    assert sorted(listed) == sorted(["plot", *PUBLIC])


def test_the_first_page_has_every_function_and_command():
    page = (ROOT / "docs/index.md").read_text("utf-8")
    assert [name for name in PUBLIC if name.islower() and f"[`{name}`](reference.md#reldd.{name})" not in page] == []
    assert [command for command in COMMANDS if f"`reldd {command}" not in page] == []


def test_the_citation_is_of_this_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == project["version"]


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
