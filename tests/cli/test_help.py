import argparse
import re
import shlex
from importlib import import_module

import pytest

from reldd.cli.main import COMMANDS, main

SCREEN = 24


def help_of(command, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert main([*command.split(), "--help"]) == 0
    return capsys.readouterr().out


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_opens_with_one_line_of_usage_and_two_examples_that_run(command, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    usage, _, _, _, *examples, fetching = help_of(command, capsys, monkeypatch).splitlines()[:7]
    assert usage == f"usage: reldd {command or 'COMMAND'} FILE [flags]"
    exec(shlex.split(fetching)[-1], {})
    for example in examples:
        assert example.startswith(f"  reldd {command}")
        assert main(shlex.split(example)[1:]) == 0, capsys.readouterr().err


@pytest.mark.parametrize("command", COMMANDS)
def test_the_usual_flags_fit_the_first_screen_and_every_flag_is_explained_once(command, capsys, monkeypatch):
    text, parser = help_of(command, capsys, monkeypatch), argparse.ArgumentParser(add_help=False)
    import_module(f"reldd.cli.commands.{command}").add_arguments(parser)
    listed = re.findall(r"^  ((?:-[\w-]+(?:, )?)+)", text, re.MULTILINE)
    assert sorted(listed) == sorted(", ".join(x.option_strings) for x in parser._actions if x.option_strings)
    assert all(action.help for action in parser._actions)
    assert text.splitlines().index("", 8) < SCREEN
    assert "%%" not in text


def test_the_overview_has_every_command(capsys, monkeypatch):
    assert re.findall(r"^  (\w+)  ", help_of("", capsys, monkeypatch), re.MULTILINE) == list(COMMANDS)


def test_an_unknown_flag_leads_to_its_commands_help(capsys):
    assert main(["cuts", "any.csv", "--lean"]) == 2
    assert capsys.readouterr().err.endswith("unrecognized arguments: --lean; see reldd cuts --help\n")
