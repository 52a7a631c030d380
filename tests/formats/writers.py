"""Random networks, and each written out in every format: by networkx wherever it can."""

import csv
import io
import json
from collections import Counter

import networkx as nx
import openpyxl

from tests.formats.reading import zipped

NAMES = ["Köln", "007", "7", "7.0", "New York", "a,b", "x;y", "東京", "O'Hare", "R&D", "node", "-1", "Ł"]
WORDS = ["Köln", "007", "7", "R-1", "J.2", "東京", "x_y", "Ł", "Tank"]
NUMBERS = [str(number) for number in range(1, 10)]


def random_network(rng, names, *, directed=False, simple=False):
    """A multigraph with no isolated node, whose links have a probability `p`."""
    graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
    nodes = names[: rng.randint(3, 8)] if names is NUMBERS else rng.sample(names, rng.randint(3, 8))
    graph.add_nodes_from(nodes)
    pairs = [(node, rng.choice(nodes[:at])) for at, node in enumerate(nodes) if at]
    pairs += [(rng.choice(nodes), rng.choice(nodes)) for _ in range(rng.randint(0, 6))]
    for tail, head in pairs:
        if not (simple and (tail == head or graph.has_edge(tail, head))):
            graph.add_edge(tail, head, p=rng.choice([0.5, 0.999999999, 1e-18, 0.125, rng.random()]))
    return graph


def links_of(graph, attribute="p"):
    """The links by the labels of their ends, in no order."""
    label = {node: data.get("label", node) for node, data in graph.nodes(data=True)}
    arrange = tuple if graph.is_directed() else lambda ends: tuple(sorted(ends))
    return Counter((arrange((label[u], label[v])), data.get(attribute)) for u, v, data in graph.edges(data=True))


def _rows(graph, rng):
    order = rng.sample(range(4), 4)
    header = [*rng.choice([("source", "target"), ("FROM", "TO"), ("Node 1", "Node 2")]), "Availability", "weight"]
    rows = [header, *([u, v, p, rng.randint(1, 9)] for u, v, p in graph.edges(data="p"))]
    return [[row[at] for at in order] for row in rows]


def _delimited(rows, rng):
    text = io.StringIO()
    separator, quoting = rng.choice(",;\t|"), rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    if separator != "," and rng.random() < 0.5:
        rows = [[str(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in row] for row in rows]
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=rng.choice(["\n", "\r\n"])).writerows(rows)
    return text.getvalue()


def table(graph, rng):
    return _delimited([["Links of 2025"], []][: rng.randint(0, 2)] + _rows(graph, rng), rng)


def matrix(graph, rng):
    def entry(u, v):
        return graph[u][v][0]["p"] if graph.has_edge(u, v) else 0

    return _delimited([["", *graph], *([u, *(entry(u, v) for v in graph)] for u in graph)], rng)


def edge_list(graph, rng):
    return "\n".join(nx.generate_edgelist(graph, data=rng.choice([True, ["p"]])))


def xlsx(graph, rng):
    workbook = openpyxl.Workbook()
    for row in _rows(graph, rng):
        # openpyxl keeps 16 digits of a float.
        workbook.active.append([str(cell) if len(str(cell)) > 15 else cell for cell in row])
    stream = io.BytesIO()
    workbook.save(stream)
    return stream.getvalue()


def gml(graph, rng):
    return "\n".join(nx.generate_gml(graph))


def graphml(graph, rng):
    return "\n".join(nx.generate_graphml(graph))


def gexf(graph, rng):
    return "\n".join(nx.generate_gexf(graph))


def node_link(graph, rng):
    links = [{"source": u, "target": v, **data} for u, v, data in graph.edges(data=True)]
    document = {"directed": graph.is_directed(), "nodes": [{"id": node} for node in graph], "links": links}
    return json.dumps(rng.choice([document, nx.adjacency_data(graph), nx.cytoscape_data(graph)]))


def pajek(graph, rng):
    as_text = graph.copy()
    for *_, data in as_text.edges(data=True):
        data["p"] = repr(data["p"])
    return "\n".join(nx.generate_pajek(as_text))


def dot(graph, rng):
    kind, arrow = ("digraph", "->") if graph.is_directed() else ("graph", "--")
    return kind + " {\n" + "".join(f'"{u}" {arrow} "{v}" [p="{p}"];\n' for u, v, p in graph.edges(data="p")) + "}"


def sndlib(graph, rng):
    nodes = "".join(f"  {node} ( 1.5 2.5 )\n" for node in graph)
    links = "".join(
        f"  L{at} ( {u} {v} ) 0.00 0.00 0.00 0.00 ( 40.00 3290.00 )\n" for at, (u, v) in enumerate(graph.edges())
    )
    return f"?SNDlib native format; type: network; version: 1.0\nNODES (\n{nodes})\nLINKS (\n{links})\n"


def pace(graph, rng):
    return f"c a network\np tw {len(graph)} {graph.size()}\n" + "".join(f"{u} {v}\n" for u, v in graph.edges())


def mtx(graph, rng):
    banner = f"%%MatrixMarket matrix coordinate pattern {'general' if graph.is_directed() else 'symmetric'}"
    return f"{banner}\n{len(graph)} {len(graph)} {graph.size()}\n" + "".join(f"{u} {v}\n" for u, v in graph.edges())


def relnet(graph, rng):
    return "p g\nT 1 2\n" + "".join(f"e {u} {v} {p}\n" for u, v, p in graph.edges(data="p"))


def matpower(graph, rng):
    buses = "".join(f"\t{node}\t1\t0\t0;\n" for node in graph)
    branches = "".join(f"\t{u}\t{v}\t0.01 0.1 0 0 0 0 0 0 1 -360 360;\n" for u, v in graph.edges())
    return (
        f"function mpc = case\nmpc.bus = [\n{buses}];\nmpc.gen = [\n1 0 0 0 0 1 100 1];\nmpc.branch = [\n{branches}];\n"
    )


def epanet(graph, rng):
    junctions = "".join(f" {node}\t10\t0 ;\n" for node in graph)
    pipes = "".join(f" P{at} {u} {v} 100 12 100 0 Open\n" for at, (u, v) in enumerate(graph.edges()))
    return f"[TITLE]\nA town\n[JUNCTIONS]\n{junctions}[PIPES]\n{pipes}[END]\n"


def ion(graph, rng):
    return "".join(
        f"@ +20\na contact +{rng.randint(0, 9)} +{rng.randint(10, 19)} {u} {v} 1000\na range +0 +20 {u} {v} 1\n"
        for u, v in graph.edges()
    )


def hdtn(graph, rng):
    contacts = [
        {"contact": at, "source": int(u), "dest": int(v), "startTime": at, "endTime": 60, "owlt": 1}
        for at, (u, v) in enumerate(graph.edges())
    ]
    return json.dumps({"contacts": contacts}, indent=rng.choice([None, 1]))


def links_by_id(graph, rng):
    return json.dumps({f"e{at}": {"from": u, "to": v, "p": p} for at, (u, v, p) in enumerate(graph.edges(data="p"))})


def geojson(graph, rng):
    def feature(kind, coordinates, **properties):
        return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}

    at = {node: [rng.uniform(-9, 9), rng.uniform(-9, 9)] for node in graph}
    named = rng.random() < 0.5
    features = [feature("Point", at[node], name=node) for node in graph]
    for u, v, p in graph.edges(data="p"):
        ends = {"from_node": u, "to_node": v} if named else {}
        features.append(feature("LineString", [at[u], [rng.random(), rng.random()], at[v]], p=p, **ends))
    return json.dumps({"type": "FeatureCollection", "features": features})


def psse(graph, rng):
    buses = "".join(f"{node},'{node}   ',138.0,1\n" for node in graph)
    branches = transformers = ""
    for at, (u, v) in enumerate(graph.edges()):
        if rng.random() < 0.7:
            branches += f"{u}, {v},'{at}',0.01,0.1,0,9,9,9,0,0,0,0,1,1,5.0\n"
        else:
            transformers += f"{u},{v},0,'{at}',1,1,1,0,0,2,'T',1\n0,0.1,100\n1.0,0\n1.0,0\n"
    sections = [buses, "2,'1',1,1,1,5.0\n", "", "1,'1',5.0\n", branches, transformers]
    return "0, 100.0, 33, 0, 0, 50.0\nA grid\n\n" + "".join(f"{section}0 /\n" for section in sections)


def pandapower_json(**tables):
    """Each table is a dict of its rows."""

    def frame(rows):
        split = {
            "columns": [*next(iter(rows.values()))],
            "index": [*rows],
            "data": [[*row.values()] for row in rows.values()],
        }
        return {"_class": "DataFrame", "orient": "split", "_object": json.dumps(split)}

    return json.dumps({"_class": "pandapowerNet", "_object": {name: frame(rows) for name, rows in tables.items()}})


def pandapower(graph, rng):
    index = dict(zip(graph, rng.sample(range(100), len(graph)), strict=True))
    lines = [{"from_bus": index[u], "to_bus": index[v], "parallel": 1} for u, v in graph.edges()]
    return pandapower_json(bus={index[node]: {"name": node} for node in graph}, line=dict(enumerate(lines)))


def tntp(graph, rng):
    head = f"<NUMBER OF NODES> {len(graph)}\n<NUMBER OF LINKS> {graph.size()}\n<END OF METADATA>\n\n~\tinit\tterm\t;\n"
    return head + "".join(f"\t{u}\t{v}\t900\t2.5\t;\n" for u, v in graph.edges())


def gtfs_files(graph, rng):
    def text(rows):
        stream = io.StringIO()
        csv.writer(stream).writerows(rows)
        return stream.getvalue()

    calls = [(trip, end, 5 * at) for trip, ends in enumerate([*graph.edges()] * 2) for at, end in enumerate(ends)]
    return {
        "stops.txt": text([("stop_id", "stop_name"), *((node, node) for node in graph)]),
        "stop_times.txt": text([("trip_id", "stop_id", "stop_sequence"), *rng.sample(calls, len(calls))]),
    }


def gtfs(graph, rng):
    return zipped(gtfs_files(graph, rng))


# For each writer: the format that it writes, the names and directions that can hold, and whether it holds `p`.
WRITERS = {
    table: ("table", NAMES, [False], True),
    matrix: ("matrix", NAMES, [False], True),
    edge_list: ("table", WORDS, [False], True),
    xlsx: ("xlsx", NAMES, [False], True),
    gml: ("gml", NAMES, [False, True], True),
    graphml: ("graphml", NAMES, [False, True], True),
    gexf: ("gexf", NAMES, [False, True], True),
    node_link: ("json", NAMES, [False, True], True),
    pajek: ("pajek", NAMES, [False, True], True),
    dot: ("dot", NAMES, [False, True], True),
    sndlib: ("sndlib", WORDS, [False], False),
    pace: ("pace", NUMBERS, [False], False),
    mtx: ("mtx", NUMBERS, [False, True], False),
    relnet: ("relnet", NUMBERS, [False], True),
    matpower: ("matpower", NUMBERS, [False], False),
    epanet: ("epanet", WORDS, [False], False),
    ion: ("ion", NUMBERS, [True], False),
    hdtn: ("hdtn", NUMBERS, [True], False),
    links_by_id: ("json", NAMES, [False], True),
    geojson: ("geojson", NAMES, [False], True),
    psse: ("psse", NUMBERS, [False], False),
    pandapower: ("pandapower", NAMES, [False], False),
    tntp: ("tntp", NUMBERS, [True], False),
    gtfs: ("gtfs", NAMES, [True], False),
}


def random_file(writer, rng):
    """A network, and the text or bytes of a file that holds it."""
    _, names, directions, _ = WRITERS[writer]
    graph = random_network(rng, names, directed=rng.choice(directions), simple=writer in (matrix, gtfs))
    return graph, writer(graph, rng)
