import sys

import networkx as nx
import pytest

import reldd
from reldd.model.results.tabular import Figure, Table, Tabular

PATH = nx.path_graph(["plant", "<b>", (1, 2)])


class Given(Tabular):
    def __init__(self, *table):
        self._table = lambda: Table(*table)


def test_every_result_becomes_a_frame_with_all_its_digits():
    result = reldd.reliability(PATH, q=1e-20).to_frame()
    assert result.unreliability.tolist() == [2e-20]
    reach = reldd.reachability(PATH, "plant", q=0.25).to_frame()
    assert reach.unreached.to_dict() == {(1, 2): 0.4375, "<b>": 0.25, "plant": 0}
    assert reach.index.tolist() == [(1, 2), "<b>", "plant"]
    counts = reldd.distribution(PATH, reldd.Components(), q=0.5).to_frame()
    assert counts.probability.to_dict() == {1: 0.25, 2: 0.5, 3: 0.25}
    assert reldd.importance(PATH, q=0.25).to_frame().birnbaum.tolist() == [0.75, 0.75]


def test_a_bounded_column_brings_its_bounds_and_shows_only_certain_digits():
    table = Given(("part", "x", "y"), [("a", Figure(0.12345, (0.1231, 0.1234999)), Figure(1.0, (1.0, 1.0)))])
    assert table.to_frame().loc["a"].to_dict() == {"x": 0.12345, "x_low": 0.1231, "x_high": 0.1234999, "y": 1}
    assert "<td>0.123</td>" in table._repr_html_()


def test_jupyter_gets_the_first_rows_as_text_and_a_frame_gets_them_all():
    table = reldd.reachability(nx.path_graph([*range(29), "<b>"]), 0, p=0.9)
    assert "&lt;b&gt;" in table._repr_html_()
    assert "and 10 more" in table._repr_html_()
    assert len(table.to_frame()) == 30


def test_an_empty_table_keeps_its_columns():
    assert Given(("part", "x"), []).to_frame().columns.tolist() == ["x"]


def test_without_pandas_only_the_frame_is_refused(monkeypatch):
    table = reldd.reachability(PATH, "plant", q=0.25)
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert "0.4375" in table._repr_html_()
    with pytest.raises(reldd.UnsupportedError, match="pip install pandas"):
        table.to_frame()


def test_an_availability_shows_digits_past_its_nines():
    found = reldd.service_indices(reldd.with_rates(nx.path_graph(2), rate=0.001, repair=2), 0)
    assert "<td>0.99999977</td>" in found._repr_html_()
