import csv
import io
import json
import math

import pytest

from reldd.cli.main import main
from tests.support import close

FILES = {
    "feeder.csv": "id,from,to,length (km),Failures per year,Repair (days)\nL1,s,a,10,0.5,1\nL2,a,b,30,1.5,2\n",
    "plain.csv": "from,to,length,Breaks\ns,a,10,0.5\na,b,30,1.5\n",
    "mtbf.csv": "from,to,MTBF (years),MTTR (h)\ns,a,2,24\n",
    "both.csv": "from,to,p,failure_rate,repair_time\ns,a,0.9,1,1\n",
    "loads.csv": "id,role,customers,Load (kW)\ns,server,0,0\na,,90,200\nb,,10,50\n",
    "sites.csv": "id,MTBF (years),MTTR (h)\na,4,12\n",
    "far.csv": "id,MTBF (years),MTTR (h)\nb,4,12\n",
    "risks.csv": "risk,failure rate (1/yr),repair time (h),links\nduct,0.1,100,L1\n,,,L2\n",
}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, content in FILES.items():
        (tmp_path / name).write_text(content)
    return lambda line: (main(line.split()), *capsys.readouterr())


def series(*parts):
    """The unavailability and the frequency, from each part's rate and repair time."""
    up = math.prod(8760 / (8760 + rate * repair) for rate, repair in parts)
    return 1 - up, up * sum(rate for rate, _ in parts)


FEEDER = (0.5, 24), (1.5, 48)


@pytest.mark.parametrize(
    ("line", "parts"),
    [
        ("feeder.csv", FEEDER),
        ("mtbf.csv", FEEDER[:1]),
        ("feeder.csv --repair 5", [(0.5, 5), (1.5, 5)]),
        ("feeder.csv --rate 2", [(2, 24), (2, 48)]),
        ("feeder.csv --rate 0.05 --per km", FEEDER),
        ("feeder.csv --rate 0.0804672 --per mile", FEEDER),
        ("plain.csv --rate 0.05 --per length --repair 8", [(0.5, 8), (1.5, 8)]),
        ("plain.csv --rate breaks --repair 8", [(0.5, 8), (1.5, 8)]),
        ("feeder.csv --node-rate 1 --node-repair 3", [*FEEDER, *[(1, 3)] * 3]),
        ("feeder.csv --nodes sites.csv", [*FEEDER, (0.25, 12)]),
        ("feeder.csv --nodes sites.csv --node-repair 1", [*FEEDER, (0.25, 1)]),
        ("feeder.csv --risks risks.csv", [*FEEDER, (0.1, 100)]),
        ("feeder.csv --risks risks.csv --terminals s a --down L2", [FEEDER[0], (0.1, 100)]),
    ],
)
def test_rates_come_from_columns_and_flags(run, line, parts):
    status, out, err = run(f"reliability {line} --json")
    found, (share, frequency) = json.loads(out), series(*parts)
    assert (status, [note for note in err.splitlines() if "compiling" not in note]) == (0, [])
    assert (found["unreliability"], found["frequency"], found["downtime"]) == close(
        (share, frequency, 8760 * share), 1e-10
    )
    assert found["duration"] == close(8760 * share / frequency, 1e-10)


def test_the_answer_in_words_has_the_outages(run):
    assert "1.98098 outages a year" in run("reliability feeder.csv")[1]


@pytest.mark.parametrize(
    ("line", "note"),
    [
        ("feeder.csv -p 0.9", ""),
        ("feeder.csv --node-p 0.9", "node 's' has a probability that no rate"),
        ("both.csv", "has a probability that no rate"),
        ("feeder.csv --backend sampling --method monte-carlo --samples 100", "sampling does not"),
        ("feeder.csv --servers s --surviving --nodes far.csv", None),
    ],
)
def test_outages_are_left_out_where_the_rates_do_not_give_the_answer(run, line, note):
    status, out, err = run(f"reliability {line}")
    assert (status, "outages a year" in out) == (0, False)
    assert ("not monotone" if note is None else note) in err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("reliability plain.csv --rate 1", "--repair"),
        ("reliability plain.csv --repair 1", "--rate"),
        ("reliability plain.csv --rate 1 --repair 1 -p 0.9", "give --rate or -p, not both"),
        ("reliability plain.csv --per length", "per needs rate"),
        ("reliability plain.csv --rate 1 --repair 1 --per km", "no length in a known unit"),
        ("reliability plain.csv --rate 5% --repair 1", "plain number"),
        ("reliability plain.csv --rate nothing --repair 1", "no link has the attribute 'nothing'"),
        ("reliability feeder.csv --node-rate 1", "--node-repair"),
        ("indices feeder.csv", "marks no servers"),
        ("indices feeder.csv --servers s -q 0.1", "needs failure rates"),
        ("lifetime plain.csv", "no failure_rate"),
    ],
)
def test_rates_that_do_not_add_up_are_refused(run, line, message):
    status, _, err = run(line)
    assert status == 2
    assert message in err


def test_indices_weigh_each_node_by_its_customers_and_demand(run):
    a, b = series(FEEDER[0]), series(*FEEDER)
    found = json.loads(run("indices feeder.csv --nodes loads.csv --json")[1])
    assert (found["saifi"], found["eens"]) == close((0.9 * a[1] + 0.1 * b[1], 8760 * (200 * a[0] + 50 * b[0])), 1e-10)
    assert (list(found["nodes"]), found["nodes"]["b"]["frequency"]) == (["b", "a", "s"], close(b[1]))
    assert "kWh a year" in run("indices feeder.csv --nodes loads.csv")[1]
    (row,) = csv.DictReader(io.StringIO(run("indices feeder.csv --servers s --csv --top 1")[1]))
    assert (row["node"], float(row["unavailability"])) == ("b", close(b[0], 1e-10))


def test_a_server_that_is_down_has_no_customer(run):
    assert json.loads(run("indices feeder.csv --servers s b --down b --json")[1])["saifi"] == close(
        series(FEEDER[0])[1]
    )


def test_a_lifetime_needs_no_repair_times(run):
    found = json.loads(run("lifetime plain.csv --rate 0.05 --per length --node-rate 1 --at 1 2 --json")[1])
    assert (found["mttf"], *found["reliability"]) == close((0.2, math.exp(-5), math.exp(-10)), 1e-11)
    assert "The mean time to failure is 0.5 years." in run("lifetime feeder.csv")[1]
    assert run("lifetime feeder.csv --at 0 --csv")[1].split() == ["years,reliability,unreliability", "0.0,1.0,0.0"]
