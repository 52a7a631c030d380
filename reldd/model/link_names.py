"""What a file calls its links: their attribute `id`, and a `name` or `label`."""

from __future__ import annotations

import difflib
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import Any


class LinkNames:
    """Ids and names are compared as text, so 7 and "7" are the same."""

    def __init__(self, link_data: Iterable[Any]) -> None:
        self._data = list(link_data)
        self._ids = [_text(data.get("id")) for data in self._data]
        headings = {heading for data in self._data for heading in data}
        self._headings = sorted((x for x in headings if str(x).lower() in ("name", "label")), key=str.lower)[::-1]

    def called(self, name: object) -> list[int]:
        """The links that have this id, or else this name."""
        return self._by_name.get(_text(name), [])

    def like(self, name: object) -> list[str]:
        known = {text.casefold(): text for text in self._by_name}
        return [known[text] for text in difflib.get_close_matches(str(name).casefold(), known, n=4)]

    def examples(self) -> list[str]:
        return [text for text in self._ids if text][:4] or list(self._by_name)[:4]

    def own(self, link: int) -> str:
        """Its id and its name. A name that others have too, such as "10 Gbit/s", is left out."""
        names = (_text(self._data[link].get(heading)) for heading in self._headings)
        name = next((text for text in names if self._by_name.get(text) == [link]), "")
        return self._ids[link] if name in ("", self._ids[link]) else f"{self._ids[link]} {name}".strip()

    def is_told_apart(self, link: int) -> bool:
        return bool(self.own(link)) and (self.own(link) != self._ids[link] or len(self.called(self._ids[link])) == 1)

    def noun(self, link: int) -> str:
        """Such as "pump", where the file says."""
        kind = self._data[link].get("kind")
        return kind if isinstance(kind, str) and kind.strip() else "link"

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        by_id, by_name = defaultdict(list), defaultdict(list)
        for link, data in enumerate(self._data):
            by_id[self._ids[link]].append(link)
            for name in {_text(data.get(heading)) for heading in self._headings}:
                by_name[name].append(link)
        return {text: links for text, links in (by_name | by_id).items() if text}


def _text(value: object) -> str:
    """Empty for a gap. pandas makes floats of whole numbers in a column that has one."""
    if isinstance(value, float):
        return "" if value != value else f"{value:.0f}" if value.is_integer() else str(value)
    return "" if value is None or isinstance(value, tuple | list) else str(value)
