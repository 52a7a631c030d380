import json

import pytest

from reldd.cli.main import main
from reldd.cli.parsing import count_or_percentage
from tests.support import close


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "star.csv").write_text("source,target,p\n" + "".join(f"hub,{leaf},0.5\n" for leaf in "abcde"))
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_samples_may_be_written_with_an_exponent(run):
    line = "reliability star.csv --method monte-carlo --seed 1 --csv --samples"
    status, table, _ = run(f"{line} 1.5e4")
    assert (status, table) == (0, run(f"{line} 15000")[1])


@pytest.mark.parametrize("text", ["1.5", "1e-3", "inf", "nan", "1e999", "many"])
def test_samples_must_be_whole(run, text):
    status, _, error = run(f"reliability star.csv --backend sampling --samples {text}")
    assert status == 2
    assert "not a whole number" in error


@pytest.mark.parametrize(("share", "least", "ways"), [("60%", 3, 16), ("61%", 4, 6), ("100%", 5, 1), ("0%", 0, 32)])
def test_a_percentage_of_the_clients_is_rounded_up(run, share, least, ways):
    answer = json.loads(run(f"reliability star.csv --servers hub --at-least {share} --json")[1])
    assert answer["question"] == f"at least {least} clients ({share} of 5) are served by hub"
    assert answer["reliability"] == close(ways / 32)


def test_a_percentage_is_of_the_clients_named_and_is_exact(run):
    assert "1 clients (50% of 2)" in run("reliability star.csv --servers hub --clients a b a --at-least 50%")[1]
    assert [count_or_percentage(text).of(100) for text in ("7%", "55%", "99.5%")] == [7, 55, 100]


@pytest.mark.parametrize("text", ["101%", "0.9", "%", "nan%"])
def test_at_least_takes_only_a_count_or_a_percentage(run, text):
    status, _, error = run(f"reliability star.csv --servers hub --at-least {text}")
    assert status == 2
    assert "as in 90%" in error


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("reliability --terminals a b star.csv", "reldd reliability star.csv --terminals a b"),
        ("reliability --servers star.csv -p 0.9", "reldd reliability star.csv --servers"),
        ("cuts --servers hub --clients a star.csv", "reldd cuts star.csv --clients a"),
        ("info --source a --targets b -", "reldd info - --targets b"),
        ("curve --terminals a b --at 0.5 absent.gml", "reldd curve absent.gml --at 0.5"),
        ("compare --backends brute star.csv", "reldd compare star.csv --backends brute"),
        ("reliability --terminals a b", "reldd reliability FILE --terminals a b"),
    ],
)
def test_a_file_after_a_list_is_explained(run, line, advice):
    status, _, error = run(line)
    assert status == 2
    assert error.endswith(f"put the file first, as in: {advice}\n")


def test_a_file_that_is_just_missing_gets_the_usage(run):
    assert "required: FILE" in run("reliability -p 0.9")[2]


@pytest.mark.parametrize("command", ["reliability", "curve --backend brute", "compare --backends brute", "cuts"])
def test_asking_for_more_clients_than_there_are_gets_one_note(run, command):
    name, _, flags = command.partition(" ")
    notes = run(f"{name} star.csv --servers hub --at-least 6 {flags}")[2]
    assert notes.count("reldd: note: the event fails even with every part working: there are only 5 clients") == 1


def test_a_table_of_nodes_shows_its_zeros_without_a_note(run):
    status, table, notes = run("reliability star.csv --directed --servers a --per-node --backend brute --csv")
    assert (status, notes) == (0, "")
    assert "hub,0.0,1.0" in table
