import csv
import io
import json

import pytest

from reldd.cli.main import main
from tests.support import close


@pytest.fixture
def ask(tmp_path, capsys):
    """A triangle with a tail, whose tip a spreadsheet would take for a formula."""
    (tmp_path / "net.csv").write_text("source,target\na,b\nb,c\nc,a\n=1+1,c\n")

    def run(command, *flags, status=0):
        assert main([command, str(tmp_path / "net.csv"), *flags]) == status
        out, err = capsys.readouterr()
        if "--csv" in flags:
            return list(csv.DictReader(io.StringIO(out)))
        return json.loads(out) if "--json" in flags else out + err

    return run


@pytest.mark.parametrize("backend", ["auto", "stream"])
def test_curve_keeps_the_digits_of_points_close_to_one(ask, backend):
    found = ask("curve", "--at", "50%", "0.999999999999999999", "--backend", backend, "--json")
    assert (found["p"], found["q"]) == ([0.5, 1], [0.5, 1e-18])
    assert found["unreliability"] == close([0.75, 1e-18])


def test_curve_prints_a_table_or_csv(ask):
    assert [row["reliability"] for row in ask("curve", "--steps", "2", "--csv")] == ["0.0", "0.25", "1.0"]
    assert "0.9  0.1  0.8748" in ask("curve", "--at-q", "0.1")
    assert "--at" in ask("curve", "-p", "0.5")


def test_importance_ranks_the_bridge_first_in_every_form(ask):
    first, *others = ask("importance", "-p", "0.9", "--json")["parts"]
    assert ({first["source"], first["target"]}, first["importance"], len(others)) == ({"c", "=1+1"}, close(0.972), 3)
    assert ask("importance", "-p", "0.9", "--top", "1").splitlines()[-1].split()[-1] == "0.972"
    rows = ask("importance", "-p", "0.9", "--node-q", "0.01", "--kind", "node", "--measure", "raw", "--csv")
    assert {row["id"] for row in rows} == {"a", "b", "c", "'=1+1"}


def test_cuts_need_no_probabilities(ask):
    found = ask("cuts", "--json")
    assert (found["count"], found["count_by_size"]) == (4, {"1": 1, "2": 3})
    assert [(cut["size"], cut["probability"]) for cut in found["cuts"]] == [(1, None), *[(2, None)] * 3]
    assert ask("cuts", "--max-size", "1", "--csv") == [{"size": "1", "parts": "c – =1+1"}]
    assert "2 of 4 cuts, smallest first" in ask("cuts", "--top", "2")


def test_cuts_can_come_likeliest_first(ask):
    rows = ask("cuts", "-q", "0.5", "--node-q", "0.1", "--likeliest", "--csv")
    assert [float(row["probability"]) for row in rows] == [0.5, *[0.25] * 3, *[0.1] * 4]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["curve", "--at", "1.5"], "not a probability"),
        (["curve", "--at", "high"], "not a number"),
        (["curve", "--backend", "sampling"], "a curve is exact"),
        (["importance"], "no probability"),
        (["importance", "--top", "0"], "at least 1"),
        (["importance", "-p", "0.9", "--kind", "node"], "--node-p"),
        (["cuts", "--likeliest"], "no probability"),
        (["cuts", "--surviving", "--node-p", "0.9"], "not monotone"),
        (["report", "-p", "0.9", "-o", "no/such/folder/report.html"], "folder that exists"),
    ],
)
def test_bad_requests_are_explained(ask, flags, message):
    assert message in ask(*flags, status=2)
