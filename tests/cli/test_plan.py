"""`reldd plan`, and a plan in the report and in pictures."""

import csv
import itertools
import json
import math
import subprocess
import sys
from html import escape

import pytest

import reldd
from reldd.cli.main import main
from tests.support import close

LINKS = """id,from,to,km,failures per year,repair time (h),capacity,from device
L1,S,A,2,2,438,5,breaker
L2,A,B,1,1,438,5,switch
L3,B,C,3,3,438,2,
"""
NODES = "id,role,customers,demand,x,y\nS,server,,,0,0\nA,client,1,1,2,0\nB,client,2,1,2,1\nC,client,5,3,0,1\n"
OPTIONS = """name,kind,from,to,cost,failures per year,repair time (h),capacity
=<b>ring,new link,S,C,10,1,438,4
,harden,B,C,4,0.3,,
,harden,S,A,3,0.2,,
"""


@pytest.fixture
def ask(tmp_path, capfd, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"links": LINKS, "nodes": NODES, "options": OPTIONS}.items():
        (tmp_path / f"{name}.csv").write_text(text)

    def run(flags, status=0, command="plan"):
        assert (
            main([command, "links.csv", "--nodes", "nodes.csv", *flags.replace("@", "--options options.csv").split()])
            == status
        )
        printed = capfd.readouterr()
        return json.loads(printed.out) if "--json" in flags else printed

    return run


def test_the_plan_is_the_best_of_all_choices(ask):
    def unreliability(ring, last, first):
        qs = [rate / (20 + rate) for rate in (0.2 if first else 2, 1, 0.3 if last else 3, 1)]
        qs[3] = qs[3] if ring else 1
        states = (state for state in itertools.product((0, 1), repeat=4) if sum(state) > 1)
        return sum(math.prod(q if down else 1 - q for q, down in zip(qs, state, strict=True)) for state in states)

    found = ask("@ --budget 14 --gap 0 --curve 0 7 100% --json")
    assert (found["cost"], found["optimal"], found["options"]) == (14, True, 3)
    assert (found["before"], found["after"]) == close((unreliability(0, 0, 0), unreliability(1, 1, 0)))
    ring, hardened = found["chosen"]
    assert (ring["name"], ring["source"], ring["target"], hardened["id"]) == ("=<b>ring", "S", "C", "L3")
    assert ring["contribution"] == close(unreliability(0, 1, 0) - unreliability(1, 1, 0), 1e-9)
    assert [each["budget"] for each in found["curve"]] == [0, 7, 17]
    assert found["curve"][1]["after"] == close(unreliability(0, 1, 1))


def test_a_target_is_the_plans_here_and_a_node_elsewhere(ask):
    assert ask("@ --source S --targets C --target 0.02 --json")["cost"] == 10
    assert "the best reaches" in ask("@ --target 1e-9", 2).err
    assert "S reaches C" in ask("--source S --target C", command="reliability").out
    assert "is --plan-target" in ask("@ --target 0.02", 2, "report").err


def test_text_and_csv_keep_a_name_as_text(ask):
    assert "=<b>ring (S – C)" in ask("@ --budget 10 --curve").out
    (row,) = csv.DictReader(ask("@ --budget 10 --csv").out.splitlines())
    assert (row["name"], row["kind"], row["cost"], row["id"]) == ("'=<b>ring", "link", "10", "")
    assert ask("@ --budget 10 --csv --curve 0 10").out.startswith("budget,cost,after,bound,options\n0")
    assert ask("@ --budget 1 --json")["chosen"] == []


@pytest.mark.parametrize("index", ["saifi", "saidi", "eens"])
def test_an_index_starts_from_what_indices_gives(ask, index):
    how = "--devices --switching 1 --no-overlaps --json"
    found = ask(f"--new-devices kind=recloser cost=1 --automate cost=1 --budget 1 --objective {index} {how}")
    assert found["after"] < found["before"] == close(ask(how, command="indices")[index], 1e-9)
    assert (found["options"], found["chosen"][0]["kind"]) == (5, "device")


@pytest.mark.parametrize(
    ("objective", "question", "sign"),
    [
        ("unserved-clients", "--servers", 1),
        ("unserved-demand", "--servers --capacity", 1),
        ("flow", "--source S --targets C --capacity", -1),
        ("flow", "--source S --targets C --capacity 7", -1),
    ],
)
def test_a_mean_starts_from_that_of_the_distribution(ask, objective, question, sign):
    found = ask(f"@ --budget 10 --objective {objective} {question} --json")
    assert found["before"] == close(ask(f"{question} --distribution --json", command="reliability")["mean"], 1e-9)
    assert sign * found["after"] < sign * found["before"]


def test_options_come_from_flags_and_a_budget_may_be_a_share_of_them(ask):
    flags = "--harden cost=2 per=km factor=0.1 --harden cost=1 repair=8 links=L1,L2"
    found = ask(f"{flags} --new-links within=1 cost=6 crs=km q=0.1 --budget 50% --objective unserved-demand --json")
    assert (found["options"], found["budget"]) == (6, 10)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--budget 5", "needs things to buy"),
        ("@", "needs --budget"),
        ("@ --budget 1,500", "write a number"),
        ("@ --budget 200%", "write a number"),
        ("--harden cost=1 colour=red --budget 5", "--harden: 'colour=red' is not understood"),
        ("--new-links cost=1 --budget 5", "--new-links: within= is missing"),
        ("@ --budget 5 --objective saidi -q 0.1", "needs failure rates"),
        ("@ --budget 5 --objective saidi --source S --targets C", "--source does not go with"),
        ("@ --budget 5 --switching 1", "--switching does nothing"),
    ],
)
def test_flags_that_do_not_fit_are_refused(ask, flags, message):
    assert message in ask(flags, 2).err


def test_a_tie_and_a_shared_risk_can_be_bought(ask, tmp_path):
    (tmp_path / "risks.csv").write_text("risk,failures per year,repair time (h),links\nduct,1,438,L1;L2")
    (tmp_path / "options.csv").write_text("risk,cost,repair time (h)\nduct,1,4")
    tie = "--new-links within=1 cost=1 crs=km rate=0.1 repair=4 devices=tie"
    found = ask(f"@ {tie} --risks risks.csv --devices --switching 1 --objective saidi --budget 2 --json")
    assert {(each["kind"], each["id"]) for each in found["chosen"]} == {("link", None), ("harden", "duct")}


@pytest.mark.parametrize(("reason", "status", "has_more"), [("interrupt", 130, False), ("timeout", 0, True)])
def test_a_search_that_was_stopped_prints_its_plan(ask, monkeypatch, reason, status, has_more):
    def stopped(*args, best_plan=reldd.best_plan, **how):
        plan = best_plan(*args, **how)
        plan.stats["stopped_by"] = reason
        return plan

    monkeypatch.setattr(reldd, "best_plan", stopped)
    found = ask("@ --budget 10 --curve 0 --json", status)
    assert (found["stopped_by"], found["cost"]) == (reason, 10)
    assert ("curve" in found) == (found["chosen"][0]["contribution"] is not None) == has_more


def test_the_report_has_the_plan_and_two_pictures(ask):
    pytest.importorskip("matplotlib")
    page = ask("@ --budget 14 -o -", command="report").out
    section = page.split("<h2>The best plan</h2>")[1].split("</section>")[0]
    assert (section.count("<svg"), "<b>" in section, escape("=<b>ring") in section) == (2, False, True)
    assert "would be lost" in ask("@ --budget 14 -o options.csv", 2, "report").err


def test_a_plan_is_shown_even_if_its_curve_takes_too_long(ask, monkeypatch):
    def refuse(plan, budgets=None):
        raise reldd.TooLargeError("this needs more time", "allow more")

    monkeypatch.setattr(reldd.Plan, "curve", refuse)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    printed, page = ask("@ --budget 10 --curve"), ask("@ --budget 10 -o -", command="report").out
    assert ("ring" in printed.out, "curve is left out" in printed.err) == (True, True)
    assert ("ring (S – C)" in page, "curve is left out" in page) == (True, True)


def test_what_compiled_code_prints_does_not_reach_the_results():
    code = (
        "import ctypes, sys; from reldd.cli.output import only_from_python\n"
        "with only_from_python(): ctypes.CDLL('ucrtbase' if sys.platform == 'win32' else None).puts(b'noise')\n"
        "print('{}')"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "{}\n"
