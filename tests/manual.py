"""Follow a page of the manual as a reader would. `python -m tests.manual` draws the pages' pictures anew."""

import contextlib
import doctest
import io
import re
import shlex
import tempfile
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

import reldd
from reldd.cli.main import main

ROOT = Path(__file__).parents[1]
TUTORIALS = sorted(ROOT.glob("docs/tutorials/*.md"))
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *TUTORIALS]
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def follow(page):
    """Run its code in the working folder, and hold it to the output that the page shows.

    A page that fetches its own files starts with nothing, and must show every note and warning that a reader would get.
    Any other has the backbone at hand, and of its commands those on `backbone.gml` are run.
    """
    text, names = page.read_text("utf-8"), {"__name__": "example"}
    whole = '$ python -c "import reldd; reldd.copy_example(' in text
    if not whole:
        reldd.copy_example("backbone")
    with warnings.catch_warnings():
        warnings.simplefilter("error" if whole else "ignore", reldd.InputWarning)
        for language, code in re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
            if language == "python":
                exec(compile(code, page.name, "exec"), names)
            elif language == "pycon":
                session = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
                assert not doctest.DocTestRunner(optionflags=LOOSELY).run(session, clear_globs=False).failed
                names.update(session.globs)
            elif language == "console":
                for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", code.replace("\\\n", ""), re.M):
                    if whole:
                        printed = output_of(command)
                        matches = doctest.OutputChecker().check_output(untimed(shown), untimed(printed), LOOSELY)
                        assert matches or not shown, f"{command} prints:\n{printed}"
                    elif re.match(r"reldd .*backbone\.gml", command):
                        printed = " ".join(output_of(command).split())
                        for line in re.findall(r"^(?:question|reliability|unreliability|nines) .*", shown, re.M):
                            assert " ".join(line.split()) in printed, command
    plt.close("all")


def output_of(command):
    program, *arguments = shlex.split(command, comments=True)
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.redirect_stderr(printed):
        if program == "python":
            exec(arguments[1], {})
        else:
            assert main(arguments) == 0, f"{command} fails:\n{printed.getvalue()}"
    return printed.getvalue()


def untimed(output):
    return re.sub(r"^(?:time |reldd: note: compiling ).*\n", "", output, flags=re.MULTILINE)


def pictures(page):
    return re.findall(r"!\[[^]]*\]\((.*?)\)", page.read_text("utf-8"))


def redraw(page):
    """Put the pictures that a page both saves and shows beside it, in few colours to keep them small."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        follow(page)
        for name in filter(Path.exists, map(Path, pictures(page))):
            with Image.open(name) as picture:
                picture.convert("RGB").quantize().save(page.parent / name, optimize=True)


if __name__ == "__main__":
    plt.switch_backend("agg")
    for illustrated in filter(pictures, PAGES):
        redraw(illustrated)
