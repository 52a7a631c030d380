"""`reldd contingencies`, and importance by demand."""

import csv
import json

import pytest

from reldd.cli.main import main
from tests.support import close


@pytest.fixture
def ask(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "links.csv").write_text("id,source,target\nL1,s,a\nL2,s,a\nL3,a,b\nL4,b,c\nL5,a,d\n")
    (tmp_path / "nodes.csv").write_text("id,role,demand (MW),homes\ns,server,,\nb,,1,9\nc,,2,1\nd,,4,1\n")
    (tmp_path / "risks.csv").write_text("risk,q,links\nduct,0.1,L1;L2\n")

    def run(flags="", command="contingencies", status=0):
        assert main([command, "links.csv", "--nodes", "nodes.csv", *flags.split()]) == status
        return capsys.readouterr().out

    return run


def losses(text):
    return [(part["id"], part["demand"]) for part in json.loads(text)["parts"]]


def test_the_table_names_each_part_and_what_it_cuts_off(ask):
    lines = [" ".join(line.split()) for line in ask("--top 2").splitlines()]
    assert lines[0] == "The parts that alone cut a client off from s, worst first (2 of 3):"
    assert lines[1].startswith("part demand (MW)")
    assert lines[3].startswith("link L3 (a – b) 3 ")
    assert lines[3].endswith(" 2 b, c")
    row = list(csv.DictReader(ask("--csv -q 0.01").splitlines()))[1]
    assert (row["id"], row["q"], row["cut_off"]) == ("L3", "0.01", "b;c")
    assert ask("--clients a") == "No part can alone cut a client off from s.\n"


def test_flags_choose_the_parts_and_the_demand(ask):
    assert losses(ask("--json --risks risks.csv")) == [("duct", 7), ("L5", 4), ("L3", 3), ("L4", 2)]
    assert losses(ask("--json --kind node --top 3")) == [("s", 7), ("a", 7), ("d", 4)]
    assert losses(ask("--json --demand homes")) == [("L3", 10), ("L5", 1), ("L4", 1)]


def test_during_a_repair_the_spare_is_a_contingency_and_what_is_lost_already_is_not(ask):
    found = ask("--json --down L1 L5")
    assert (losses(found), json.loads(found)["unserved"]) == ([("L2", 3), ("L3", 3), ("L4", 2)], ["d"])


def test_importance_by_demand_is_what_more_is_lost_while_a_link_is_down(ask):
    def ranked(flags):
        found = json.loads(ask(f"--json -q 0.1 --servers --top 2 {flags}", "importance"))["parts"]
        return {part["id"]: part["importance"] for part in found}

    assert ranked("--demand") == close({"L5": 0.99 * 4, "L3": 0.99 * (1 + 0.9 * 2)})
    assert ranked("--demand homes --clients b c --down L4") == close({"L3": 0.99 * 9, "L1": 0.1 * 0.9 * 9})
    assert ask("-q 0.1 --demand", "importance", status=2) == ""
