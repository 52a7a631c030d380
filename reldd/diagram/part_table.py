"""A result that has an entry for each of some parts."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from typing import TypeVar

from reldd.errors import InputError
from reldd.model.geometry import Geometry, Shapes
from reldd.model.results.tabular import Tabular
from reldd.model.structure import KINDS
from reldd.runtime.user_warning import warn

from .variables import Variables

Entry = TypeVar("Entry")


class PartTable(Tabular, Mapping[Hashable, Entry]):
    """Its keys are links as `(u, v)` or `(u, v, key)`, nodes, and risks' names. Any other name of a part works too."""

    _ABOUT = ("part", "kind", "source", "target")

    def __init__(self, variables: Variables, by_part: dict[int, Entry], kind: str | None) -> None:
        self._variables, self._by_part, self._kinds = variables, by_part, KINDS if kind is None else (kind,)
        self._names_are_clear = False

    def __getitem__(self, name: Hashable) -> Entry:
        try:
            return self._by_part[self._variables.part(name, self._kinds, self._say_once)]
        except InputError as error:
            raise KeyError(str(error)) from None
        except KeyError:
            raise KeyError(name) from None

    def __iter__(self) -> Iterator[Hashable]:
        self._names_are_clear = True  # whoever looks up the table's own keys means those
        return map(self._variables.structure.name_of, self._by_part)

    def __len__(self) -> int:
        return len(self._by_part)

    def __repr__(self) -> str:
        return repr({self._variables.structure.name_of(part): entry for part, entry in self._by_part.items()})

    def _shapes(self) -> Shapes:
        return Geometry(self._variables.structure).shapes([part] for part in self._by_part)

    def _say_once(self, message: str) -> None:
        if not self._names_are_clear:
            self._names_are_clear = True
            warn(message)

    def _about(self, part: int) -> tuple[object, ...]:
        """The first cells of a part's row. A link goes by its id alone, so that a frame joins with the user's own."""
        structure = self._variables.structure
        if part >= structure.first_node:
            return structure.label(part), structure.kind_of(part), None, None
        network = structure.network
        name = network.link_data[part].get("id")
        ends = (network.label(int(end[part])) for end in (network.tails, network.heads))
        return name if network.link_names.called(name) == [part] else structure.label(part), "link", *ends
