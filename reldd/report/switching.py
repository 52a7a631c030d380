"""The report's section on what is done about a fault."""

from __future__ import annotations

import math

from reldd.diagram.faults import segments_of
from reldd.model.results.tabular import Figure
from reldd.runtime.words import counted, few

from .listing import Column, Listing
from .markup import amount, paragraph, share
from .study import Study


def faults(study: Study) -> str | None:
    table, indices, terms = study.faults, study.indices, study.terms
    if table is None or study.supply.rules is not None:
        return None
    segments = [(own, fault) for own, fault in segments_of(table) if study.model.q[own].any()]
    if not segments:
        return None
    shares, order = list[Column](), "keep the most waiting for the repair"
    if indices is not None and indices.saidi:
        by_part, saidi = indices.part_shares._by_part, indices._figures["saidi"]

        def hours(own: list[int]) -> float:
            return math.fsum(by_part[part].saidi for part in own if part in by_part)

        segments.sort(key=lambda each: -hours(each[0]))
        shares = [Column("share of SAIDI", [Figure(hours(own)).share_of(saidi) for own, _ in segments], share)]
        order = "add most to SAIDI"
    *steps, restored, waiting = zip(*(table._cells(fault, 2) for _, fault in segments), strict=True)
    failing = ([part for part in own if study.model.q[part]] for own, _ in segments)
    columns = [
        Column("fault on", [few(own, study.names.__getitem__, 2) for own in failing]),
        *map(Column, ("trips", f"to {terms.isolate}", f"to {terms.connect}"), steps),
        Column(table._headings[-2], restored, amount),
    ]
    columns = [column for column in columns if any(column.values)]
    columns += [Column(table._headings[-1], waiting, amount), *shares]
    return paragraph(
        f"Of the {counted(len(segments), 'segment')} that can fail, the first {order}. For a fault in each, the table "
        "has the devices to operate, and who is without service until the repair."
    ) + study.listed(Listing("Faults and switching", [own for own, _ in segments], columns, len(columns) - 1))
