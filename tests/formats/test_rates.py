import io
import warnings

import networkx as nx
import pandas as pd
import pytest

import reldd
from reldd import InputError, InputWarning
from tests.support import SHARED, close, needs_shared


def link(headings, cells):
    return reldd.read(io.StringIO(f"from,to,{headings}\na,b,{cells}\n")).edges["a", "b", 0]


@pytest.mark.parametrize(
    ("headings", "cells", "rate", "repair"),
    [
        ("failure_rate,repair_time", "0.5,6", 0.5, 6),
        ("MTBF (years),MTTR (days)", "4,2", 0.25, 48),
        ("mtbf_h,mttr_min", "17520,30", 0.5, 0.5),
        ("Failures per year,Repair time (h)", "0.5,6", 0.5, 6),
        ("failure rate 1/yr,outage duration [hours]", "0.5,6", 0.5, 6),
        ("lambda (1/h),MTTR (h)", "1e-5,6", 0.0876, 6),
        ("FIT,MTTR (h)", "1000,6", 0.00876, 6),
        ("failure rate (per million hours),MTTR (h)", "10,6", 0.0876, 6),
        ("AFR (%),MTTR (h)", "2,6", 0.02, 6),
        ("length (m),breaks/km/yr,MTTR (h)", "2000,0.25,6", 0.5, 6),
        ("length (km),failure rate f/km/yr,MTTR (h)", "2,0.25,6", 0.5, 6),
        ("length (km),failure rate (per 100 km per year),MTTR (h)", "50,1,6", 0.5, 6),
    ],
)
def test_units_come_from_the_headings(headings, cells, rate, repair):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        data = link(headings, cells)
    q = rate * repair / (8760 + rate * repair)
    assert (data["failure_rate"], data["repair_time"], data["q"]) == close((rate, repair, q))


@pytest.mark.parametrize(
    ("headings", "cells", "note"),
    [
        ("failure rate (per fortnight),MTTR (h)", "1,6", "is not known"),
        ("failure rate,lambda,MTTR (h)", "1,2,6", "choose with --rate"),
        ("failure rate,MTTR (h)", "-1,6", "0 or more"),
        ("failure rate (/km/yr),MTTR (h)", "1,6", "needs one column of lengths"),
    ],
)
def test_rates_that_are_in_doubt_are_not_read(headings, cells, note):
    with pytest.warns(InputWarning, match=note):
        assert "q" not in link(headings, cells)


def test_a_unit_that_is_assumed_is_noted_where_it_matters():
    with pytest.warns(InputWarning, match="'Rate' to be in failures a year and 'Duration' to be in hours"):
        link("Rate,Duration", "1,6")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        graph = reldd.read(io.StringIO("from,to,MTBF,MTTR\na,b,4380,6\n"))
        reldd.reliability(graph)
    with pytest.warns(InputWarning, match="'MTBF' to be in hours"):
        assert reldd.outages(graph).mtbf == close(4380)


def test_the_rate_and_duration_of_a_contact_are_no_failures():
    assert "q" not in link("time,rate,duration", "1,1000,6")


@needs_shared
def test_a_table_in_the_style_of_the_reliability_test_system():
    with pytest.warns(InputWarning, match="failures a year"):
        graph = reldd.read(SHARED / "inputs" / "field" / "rate-and-duration.csv")
    assert reldd.reliability(graph).reliability == close(0.999995172732)


def test_with_rates_takes_numbers_attributes_and_mappings_and_leaves_the_graph_alone():
    graph = nx.Graph([("a", "b", {"cuts": 2, "days": 1, "p": 0.5}), ("b", "c", {"cuts": 4, "days": 3})])
    rated = reldd.with_rates(
        graph, "cuts", {("b", "a"): 4380, ("b", "c"): 0}, node_rate=pd.Series({"b": 3}), node_repair=8760
    )
    assert [q for *_, q in rated.edges(data="q")] == [0.5, 0]
    assert dict(rated.nodes(data="q")) == {"a": None, "b": 0.75, "c": None}
    assert "failure_rate" not in graph.edges["a", "b"]


def test_rates_on_a_graph_of_ones_own_give_every_question_its_probabilities():
    graph = nx.Graph([("a", "b", {"failure_rate": 3, "repair_time": 8760})])
    graph.add_node("a", failure_rate=1, repair_time=8760)
    assert (reldd.reliability(graph).reliability, reldd.reliability(graph, node_p="p").reliability) == (0.25, 0.125)


def test_a_rate_that_has_been_changed_is_not_ignored_silently():
    graph = reldd.with_rates(nx.path_graph(2), rate=1, repair=8760)
    graph.edges[0, 1]["failure_rate"] = 3
    with pytest.warns(InputWarning, match="p and q were used"):
        assert reldd.reliability(graph).unreliability == 0.5
    with pytest.warns(InputWarning, match="the rates were used"):
        assert reldd.outages(graph).unavailability == 0.75


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rate": -1}, "rate is -1"),
        ({"rate": {(0, 1): 1}}, r"link \(1, 2\) is given no rate"),
        ({"rate": 1, "repair": float("nan")}, "repair is nan"),
        ({"rate": 1, "per": "length"}, "no link has the attribute 'length'"),
        ({"node_repair": 1}, "none has a failure rate"),
    ],
)
def test_with_rates_refuses_what_is_no_rate(arguments, message):
    with pytest.raises(InputError, match=message):
        reldd.with_rates(nx.path_graph(3), **arguments)
