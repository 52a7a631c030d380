import csv
import io
import json
import subprocess
import sys

import pytest

import reldd
from reldd.cli.main import main
from tests.support import close

# A triangle with a tail: a-b, b-c, c-a, c-d.
LINKS = "source,target,p\na,b,0.9\nb,c,0.9\nc,a,0.9\nc,d,0.5\n"
TRIANGLE, TWO_ROUTES = 0.972, 0.981


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "links.csv").write_text(LINKS)
    (tmp_path / "contacts.csv").write_text("source,target,time\na,b,9\nb,c,9\nb,c,10\n")
    (tmp_path / "roles.csv").write_text("id,role,p\na,server,1\nb,,1\nc,,0.5\nd,client,1\n")

    def run(line):
        status = main(line.split())
        return status, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("links.csv", TRIANGLE * 0.5),
        ("links.csv -p 0.5", 0.25),
        ("links.csv --terminals a b", TWO_ROUTES),
        ("links.csv --terminals a --terminals d", TWO_ROUTES * 0.5),
        ("links.csv --source d --targets a b", 0.5 * 0.99),
        ("links.csv --source d --targets a b --every", TRIANGLE * 0.5),
        ("links.csv --servers a d --clients c", 1 - (1 - TWO_ROUTES) * 0.5),
        ("links.csv --servers d --at-least 1", 0.5),
        ("links.csv --servers --nodes roles.csv", TWO_ROUTES * 0.25),
        ("links.csv -p 1 --node-p 0.5 --terminals a d", 0.125),
        ("links.csv -p 1 --node-p 0.5 --terminals a d --surviving", 0.875),
        ("links.csv --backend brute", TRIANGLE * 0.5),
        ("contacts.csv -p 0.5 --source a --targets c --hops multi", 0.375),
        ("contacts.csv -p 0.5 --source a --targets c --hops single", 0.25),
        ("contacts.csv -p 0.5 --source a --targets c --hops multi --deadline 9", 0.25),
        ("contacts.csv -p 0.5 --source a --targets b c --hops multi", 0.5),
        ("contacts.csv -p 0.5 --source b --targets c --hops multi --start 10", 0.5),
    ],
)
def test_flags_ask_the_question_that_they_say(run, line, expected):
    status, out, _ = run(f"reliability {line} --json")
    answer = json.loads(out)
    assert status == 0
    assert (answer["reliability"], answer["unreliability"], answer["exact"]) == (
        close(expected),
        close(1 - expected),
        True,
    )


def test_plain_output_says_what_was_asked_and_how_it_was_answered(run):
    _, out, _ = run("reliability links.csv --terminals a b")
    rows = dict(line.split(None, 1) for line in out.splitlines())
    assert (rows["question"], rows["reliability"], rows["nines"]) == ("a and b are connected", "0.981", "1.72")
    assert {"unreliability", "backend", "time"} < set(rows)


def test_json_stays_strict_when_nothing_can_fail(run):
    assert json.loads(run("reliability links.csv -p 1 --json")[1], parse_constant=pytest.fail)["nines"] is None


def test_an_estimate_is_shown_as_one(run):
    assert "an estimate" in run("reliability links.csv --backend sampling --seed 1")[1]
    row = next(csv.DictReader(io.StringIO(run("reliability links.csv --backend sampling --seed 1 --csv")[1])))
    assert float(row["low"]) < TRIANGLE * 0.5 < float(row["high"])


@pytest.mark.parametrize("backend", ["auto", "brute"])
def test_per_node_lists_the_least_served_first(run, backend):
    answer = json.loads(run(f"reliability links.csv --servers a --per-node --backend {backend} --json")[1])
    assert answer["reachability"] == close({"a": 1, "b": TWO_ROUTES, "c": TWO_ROUTES, "d": TWO_ROUTES / 2})
    assert run("reliability links.csv --servers a --per-node --csv")[1].splitlines()[1].startswith("d,0.490")


def test_distribution_counts_unserved_clients(run):
    answer = json.loads(run("reliability links.csv --servers c --clients d --distribution --json")[1])
    assert (answer["distribution"], answer["mean"]) == (close({"0": 0.5, "1": 0.5}), close(0.5))
    assert "components" in run("reliability links.csv --distribution")[1]


def test_info_describes_the_network_and_predicts_the_cost(run):
    facts = json.loads(run("info links.csv --json")[1])
    assert [facts[name] for name in ("nodes", "links", "components", "bridges")] == [4, 4, 1, 1]
    assert (facts["backend"], facts["reading"]["encoding"]) == ("bdd", "utf-8")
    assert "predicted time" in run("info contacts.csv --directed")[1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("reliability missing.csv", "missing.csv"),
        ("reliability links.csv -p 1.5", "1.5"),
        ("reliability links.csv --terminals a zz", "'zz'"),
        ("reliability links.csv --terminals", "names no terminals"),
        ("reliability links.csv --servers", "marks no servers"),
        ("reliability links.csv --targets a", "--targets needs --source"),
        ("reliability links.csv --source a", "--source needs --targets"),
        ("reliability links.csv --source a --targets b --deadline 3", "--deadline needs --hops"),
        ("reliability links.csv --at-least 2", "--at-least needs --servers"),
        ("reliability links.csv --per-node", "--servers or --source"),
        ("reliability links.csv --directed", "Reaches"),
        ("reliability links.csv --backend stream --method two-tree", "treewidth"),
        ("reliability links.csv --terminals a --servers b", "not allowed"),
        ("frobnicate", "invalid choice"),
        ("", "usage"),
    ],
)
def test_bad_input_exits_with_status_2_and_a_message(run, line, message):
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert message in err


def test_too_large_a_question_exits_with_status_3(run):
    status, out, err = run("reliability links.csv --backend stream --max-memory 10")
    assert (status, out) == (3, "")
    assert "max_memory" in err


def test_names_cannot_drive_the_terminal_or_a_spreadsheet(run, tmp_path):
    (tmp_path / "odd.json").write_text(json.dumps({"nodes": [], "links": [{"source": "a", "target": "=1+1\x1b[2J"}]}))
    assert "\x1b" not in run("reliability odd.json -p 0.5 --servers a --per-node")[1]
    assert "\n'=1+1" in run("reliability odd.json -p 0.5 --servers a --per-node --csv")[1]


def test_the_module_runs_as_a_program_on_the_packaged_example():
    file = f"{reldd.__path__[0]}/data/backbone.gml"
    done = subprocess.run(
        [sys.executable, "-m", "reldd", "reliability", file, "--json"], capture_output=True, check=True
    )
    assert json.loads(done.stdout)["unreliability"] == close(reldd.reliability(reldd.example()).unreliability)
