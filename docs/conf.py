"""How Sphinx makes the site: `python3 tasks.py docs`. The navigation is here, so that the pages stay plain Markdown."""

import inspect
import re

import reldd

NAVIGATION = {
    "Tutorials": [f"tutorials/{name}" for name in ("backbone", "feeder", "water", "contact-plan", "timetable")],
    "Read your network": ["formats", "maps", "device-files", "capacity-files"],
    "Ask how reliable it is": ["questions", "outages", "devices", "capacity", "journeys", "simulated"],
    "Decide what to fix": ["diagrams", "plans", "plan-options"],
    "Hand on the results": ["report", "exports", "saved-diagrams"],
    "Go larger": ["large-networks", "sampling", "backends"],
    "Check it": ["validation", "performance"],
    "Look up": ["command-line", "reference", "architecture"],
}

project = html_title = "reldd"
extensions = ["myst_parser", "sphinx.ext.autodoc"]
myst_heading_anchors = 4
smartquotes = False  # which would turn a flag's two hyphens into a dash
html_theme = "furo"
html_css_files = html_static_path = ["site.css"]
html_show_copyright = html_copy_source = False
toc_object_entries_show_parents = "hide"

autodoc_typehints = "none"  # the arguments' types are internal aliases, so only what is returned is shown
autodoc_member_order = "groupwise"
autodoc_default_options = {
    "members": True,
    "undoc-members": True,
    "inherited-members": "dict, float, tuple, Mapping, BaseException",  # all but from these
}


def adapt(app, page, source):
    """Let Sphinx find and check the anchors of the reference, unlink what is outside docs/, and add the navigation."""
    source[0] = re.sub(r"\]\((?:\.\./)?reference\.md#reldd\.", "](#reldd.", source[0])
    if "/" not in page:
        source[0] = re.sub(r"\[([^]]+)\]\(\.\./([^)#]+)[^)]*\)", r"\1 (`\2` in the source)", source[0])
    if page == "index":
        for caption, pages in NAVIGATION.items():
            source[0] += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```\n"])


def show_what_is_returned(app, kind, name, thing, options, signature, returned):
    if inspect.isfunction(thing) and (returned := thing.__annotations__.get("return", "Any")) != "Any":
        return signature, re.sub(r"\b(?!nx\.)[a-z]+\.", "", returned)  # without internal modules
    return None


def mark_up(app, kind, name, thing, options, lines):
    """Docstrings quote code as Markdown does, and cite pages by path. Both become links where they can."""
    arguments = inspect.signature(thing).parameters if inspect.isfunction(thing) else ()

    def quoted(match):
        code, end = match[1], match[2] and rf"\ {match[2]}"  # as in `Unit`s
        target = code.removeprefix("reldd.")
        # In a class, a bare lower-case name is one of its own members.
        meant = code not in arguments and (kind == "function" or code != target or code[0].isupper())
        public = re.fullmatch(r"[\w.]+", target) and target.split(".")[0] in reldd.__all__
        return f":py:obj:`{code} <reldd.{target}>`{end}" if meant and public else f"``{code}``{end}"

    paragraphs = [text for text in "\n".join(lines).split("\n\n") if not text.startswith("Alias for field number")]
    for place, text in enumerate(paragraphs):
        if not text.startswith(">>>"):
            paragraphs[place] = re.sub(r"docs/([\w/-]+)\.md", r":doc:`/\1`", re.sub(r"`([^`]+)`(\w*)", quoted, text))
    lines[:] = "\n\n".join(paragraphs).split("\n")


def setup(app):
    app.connect("source-read", adapt)
    app.connect("autodoc-process-signature", show_what_is_returned)
    app.connect("autodoc-process-docstring", mark_up)
