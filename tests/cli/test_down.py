"""`--down` gives what the same parts give when they surely fail."""

import json
import random
import re
import sys

import networkx as nx
import pytest

import reldd
from reldd.cli.main import COMMANDS, main
from tests.support import close

LINKS = "id,source,target,q\nL1,a,b,.1\nL2,a,b,.2\nL3,b,c,.3\nd,c,d,.15\nL5,d,a,.25\nL6,b,e,.05\nL7,e,c,.35\n"
RISKS = "risk,q,links,nodes\nduct,0.1,L1;L3,\nsite,0.2,L2,e\n"


@pytest.fixture
def ask(tmp_path, capsys):
    (tmp_path / "links.csv").write_text(LINKS)
    (tmp_path / "risks.csv").write_text(RISKS)

    def run(command, *flags, status=0):
        arguments = [command, str(tmp_path / "links.csv"), "--risks", str(tmp_path / "risks.csv"), *flags]
        assert main([*arguments, "--json"]) == status
        out, err = capsys.readouterr()
        return err if status else json.loads(out)

    run.graph = reldd.read(tmp_path / "links.csv")
    return run


def surely_down(graph, down):
    """Arguments for the library."""
    q = {data["id"]: 1 if f"link:{data['id']}" in down else data["q"] for *_, data in graph.edges(data=True)}
    risks = [
        reldd.SharedRisk(["L1", "L3"], q=1 if "duct" in down else 0.1, name="duct"),
        reldd.SharedRisk(["L2"], ["e"], q=1 if "site" in down else 0.2, name="site"),
    ]
    return {"q": q, "node_q": {node: int(f"node:{node}" in down) for node in graph}, "dependencies": risks}


@pytest.mark.parametrize(
    ("flags", "event"),
    [
        ("", reldd.Connected()),
        ("--surviving", reldd.Connected(surviving=True)),
        ("--terminals a c e --surviving", reldd.Connected(list("ace"), surviving=True)),
        ("--source a --targets c e", reldd.Reaches("a", ["c", "e"])),
        ("--servers a d", reldd.Served(["a", "d"])),
        ("--servers a d --surviving", reldd.Served(["a", "d"], surviving=True)),
        ("--servers a d --clients d c e --at-least 2", reldd.ServedClients(["a", "d"], list("dce")) >= 2),
        ("--distribution", reldd.Components()),
        ("--servers a d --distribution", reldd.UnservedClients(["a", "d"])),
    ],
)
def test_down_is_the_same_as_surely_failed(ask, flags, event):
    rng = random.Random(flags)
    parts = ["link:L1", "link:L2", "link:d", "link:L6", "node:b", "node:d", "node:e", "duct", "site"]
    for down in [rng.sample(parts, 2) for _ in range(5)] + [["node:d"]]:
        found, failures = ask("reliability", *flags.split(), "--down", *down), surely_down(ask.graph, down)
        if isinstance(event, reldd.Quantity):
            assert found["mean"] == close(reldd.distribution(ask.graph, event, backend="brute", **failures).mean)
        else:
            truth = reldd.reliability(ask.graph, event, backend="brute", **failures)
            assert found["reliability"] == close(truth.reliability)


def test_cuts_curves_importance_and_tables_see_the_parts_as_down(ask):
    flags = "--terminals", "a", "c", "--down", "L1", "site", "a-d"
    cuts = ask("cuts", *flags)
    assert cuts["question"].endswith("while link L1 (a – b) and risk site and link L5 (a – d) are down")
    assert [cut["size"] for cut in cuts["cuts"]] == [0]
    flags = "--terminals", "a", "c", "--down", "a-b[0]", "link L5 (a – d)", "e"
    assert {part["id"] for cut in ask("cuts", *flags)["cuts"] for part in cut["parts"]} == {"L2", "L3", "duct", "site"}
    assert ask("curve", *flags, "--at", "0.5")["reliability"] == close([0.25 * 0.9 * 0.8])
    importance = {part["id"]: part["importance"] for part in ask("importance", *flags)["parts"]}
    assert importance["L3"] == close(0.8 * 0.9 * 0.8)
    assert "L1" not in importance
    assert ask("reliability", "--servers", "a", "d", "--per-node", "--down", "node:d", "b")["unreached"]["c"] == 1
    assert ask("info", "--down", "L1")["links"] == nx.number_of_edges(ask.graph) - 1


@pytest.mark.parametrize("command", [name for name in COMMANDS if name != "segments"])
def test_every_command_answers_as_if_the_file_lacked_a_link_that_is_down(command, tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    links = ["id,source,target,failure rate,repair time", "L1,a,b,1,90", "L2,b,c,2,70", "L3,b,a,3,50", "L4,a,c,4,30"]
    flags = {"pairs": [], "report": ["--servers", "a", "-o", "-"], "compare": ["--backends", "brute", "stream"]}
    (tmp_path / "nodes.csv").write_text("node,demand\nb,3\nc,4\n")
    (tmp_path / "units.csv").write_text("node,capacity,q\na,10,0.1\n")
    flags["adequacy"] = ["--nodes", str(tmp_path / "nodes.csv"), "--units", str(tmp_path / "units.csv"), "--capacity=5"]
    flags["plan"] = ["--servers", "a", "--harden", "cost=1", "factor=0.1", "--budget", "1"]

    timings = r"\b\d+\.\d{3}\b" if command == "compare" else r"[\d.e-]+ m?s\b"

    def numbers(rows, *down):
        (tmp_path / "net.csv").write_text("\n".join(rows))
        assert main([command, str(tmp_path / "net.csv"), *flags.get(command, ["--servers", "a"]), *down]) == 0
        lines = capsys.readouterr().out.replace(" while link L4 (a – c) is down", "").splitlines()
        return [re.findall(r"\d[\d.e-]*", re.sub(timings, "", x)) for x in lines if not x.startswith("down ")]

    assert numbers(links, "--down", "L4") == numbers(links[:-1]) != numbers(links)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--down d", "could mean link d (c – d) or node d; write link:d or node:d"),
        ("--down a-b", "could mean 'link L1 (a – b)' or 'link L2 (a – b)'"),
        ("--down a-c", "has no link ('a', 'c')"),
        ("--down L11", "did you mean 'L1'"),
        ("--servers a --down a", "no working server"),
    ],
)
def test_a_part_that_is_unclear_is_refused(ask, flags, words):
    assert words in ask("reliability", *flags.split(), status=2)
