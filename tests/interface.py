"""What programs can rely on, as facts about each public name and command.

At a release, `python tests/interface.py > tests/released-interface.json` records them.
"""

import argparse
import contextlib
import inspect
import io
import json
from importlib import import_module
from importlib.resources import files

import reldd
from reldd.cli.main import COMMANDS, main

JSON_CALLS = [
    "reliability",
    *(f"reliability --backend {backend}" for backend in ("bdd", "stream", "treewidth")),
    "reliability --method monte-carlo --samples 64 --seed 1",
    "reliability --servers Oslo --clients Rome --per-node",
    "reliability --servers Oslo --clients Rome --distribution --backend stream",
    "info",
    "curve --at 0.9",
    "importance --node-p 0.5",
    "cuts --max-size 2",
    "compare --backends bdd stream",
]
FAILING_CALLS = ["reliability -p 2", "reliability --backend brute"]


def describe():
    facts = {}
    for prefix, module in (("reldd", reldd), ("reldd.plot", reldd.plot)):
        for name in module.__all__:
            facts |= _described(f"{prefix}.{name}", getattr(module, name))
    for command in COMMANDS:
        facts[f"reldd {command}"] = list(_flags(command))
    for call in JSON_CALLS:
        facts[f"reldd {call} --json"] = sorted(set(_keys(json.loads(_run(f"{call} --json")[1]))))
    facts["exit statuses"] = [f"{call}: {_run(call)[0]}" for call in FAILING_CALLS]
    return facts


def _described(name, thing):
    if not inspect.isclass(thing):
        return {name: list(_parameters(thing)) if callable(thing) else []}
    own = [base for base in thing.__mro__ if base.__module__.startswith("reldd.")]
    bases = [base for base in thing.__mro__[1:] if base not in own or base.__name__ in reldd.__all__]
    members = {member for base in own for member in (*vars(base), *vars(base).get("__annotations__", ()))}
    facts = {name: [f"is a {base.__name__}" for base in bases]}
    for member in sorted(members):
        value = getattr(thing, member, None)
        if inspect.isfunction(value) and (member == "__init__" or not member.startswith("_")):
            facts[f"{name}.{member}"] = list(_parameters(value))
        elif not member.startswith("_") or (inspect.isfunction(value) and member.endswith(("__", "_html_"))):
            facts[name].append(f"has {member}")
    facts[name] = [fact for fact in facts[name] if fact != "has __post_init__"]
    return facts


def _parameters(function):
    for place, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield str(parameter.kind)
            continue
        if parameter.kind != parameter.POSITIONAL_ONLY:
            yield f"takes {name}"
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield f"{name} at {place}"
        yield f"needs {name}" if parameter.default is parameter.empty else f"{name}={parameter.default!r}"


def _flags(command):
    parser = argparse.ArgumentParser()
    import_module(f"reldd.cli.commands.{command}").add_arguments(parser)
    for action in parser._actions:
        for flag in action.option_strings or [action.dest]:
            yield f"{flag} with nargs={action.nargs}"
            yield from (f"{flag} {choice}" for choice in action.choices or ())
            if action.required:
                yield f"needs {flag}"


def _run(call):
    command, *flags = call.split()
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.redirect_stderr(io.StringIO()):
        status = main([command, str(files("reldd") / "data" / "backbone.gml"), *flags])
    return status, printed.getvalue()


def _keys(value, path=""):
    if isinstance(value, list):
        for item in value:
            yield from _keys(item, path)
    elif isinstance(value, dict) and not path.endswith("stats.seconds."):  # the stages follow the route taken
        for key, item in value.items():
            yield path + key
            yield from _keys(item, f"{path}{key}.")


if __name__ == "__main__":
    print("{\n" + ",\n".join(f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in describe().items()) + "\n}")
