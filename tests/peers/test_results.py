"""Results as maps, as GeoPandas reads them."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pandapower
import pandas as pd
import pyogrio
import pytest
import wntr
from shapely import GeometryCollection, LineString, MultiLineString, MultiPoint, Point, line_merge

import reldd
from reldd.cli.main import main
from tests.support import SHARED, needs_shared

pytestmark = pytest.mark.filterwarnings("ignore")
A, B, C, D = (500000.1, 6600000.2, 1), (500100.3, 6600000.4, 2), (500100.5, 6600100.6, 3), (500200.7, 6600100.8, 4)
LINES = {
    "007": LineString([A, (500050.123456789, 6599990.987654321, 9), B]),
    "=SUM(A1)": LineString([C, B]),
    "Bjørn": LineString([C, A]),
    "1E5": LineString([C, D]),
}
SITES = {"works": Point(A), "b": Point(B), "c": Point(C), "d": Point(D)}
OWN_PROJECTION = "+proj=tmerc +lon_0=9.3 +x_0=500000 +ellps=GRS80 +units=m"


def pipes(lines=LINES, crs=25832):
    rates = {"failure_rate": range(1, len(lines) + 1), "repair_time": 8, "capacity": 2}
    return gpd.GeoDataFrame({"id": list(lines), **rates}, geometry=list(lines.values()), crs=crs)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    pipes().to_file("town.gpkg", layer="pipes")
    sites = {"name": list(SITES), "role": ["server", "", "", ""], "GlobalID": ["g1", "g2", "g3", "g4"]}
    gpd.GeoDataFrame(sites, geometry=list(SITES.values()), crs=25832).to_file("town.gpkg", layer="sites")
    return lambda line: (main(line.split()), capsys.readouterr().err)


def by(frame, key="id"):
    return dict(zip(frame[key], frame.geometry, strict=True))


def layers(name="out.gpkg"):
    return dict(pyogrio.list_layers(name).tolist())


@pytest.mark.parametrize("target", ["out.gpkg", "out.geojson"])
@pytest.mark.parametrize(
    ("source", "crs"),
    [("in.shp", 25832), ("in.shp", None), ("in.gpkg", "EPSG:25832+5941"), ("in.gpkg", OWN_PROJECTION)],
)
def test_results_join_back_by_id_with_the_same_lines_and_system(run, source, target, crs):
    pipes(crs=crs).to_file(source)
    assert run(f"importance {source} -o {target}")[0] == 0
    given, found = gpd.read_file(source), gpd.read_file(target)
    assert by(found) == by(given) == LINES
    assert found.crs == given.crs if crs else found.crs is None or found.crs.is_engineering
    expected = reldd.importance(reldd.read(source))
    assert found.set_index("id").importance.to_dict() == {name: expected[name] for name in LINES}


def test_lines_with_no_ids_join_by_their_fid(run):
    pipes().drop(columns="id").assign(fid=[40, 30, 20, 10]).to_file("in.gpkg")
    run("importance in.gpkg -o out.gpkg")
    assert by(gpd.read_file("out.gpkg"), "feature_id") == dict(zip([40, 30, 20, 10], LINES.values(), strict=True))


def test_pieces_and_parts_add_up_to_the_users_lines(run):
    lines = {
        "main": LineString([(0, 0), (50, 0), (100, 0)]),
        "spur": LineString([(25, 0.1), (25, 40)]),
        "chain": MultiLineString([[(150, 5), (200, 0)], [(100, 0), (150, 5)]]),
        "apart": MultiLineString([[(0, 0), (0, 9)], [(200, 0), (200, 9)]]),
    }
    pipes(lines).to_file("in.gpkg")
    run("importance in.gpkg --snap 0.5 -o out.gpkg")
    found = gpd.read_file("out.gpkg")
    assert sorted(found.piece.dropna()) == [1, 1, 2, 2]
    assert all(line_merge(whole).equals(lines[name]) for name, whole in found.dissolve("id").geometry.items())
    assert set(found["id"]) == set(lines)


def test_lines_and_points_have_a_layer_each_and_a_cut_of_both_is_in_both(run):
    run("cuts town.gpkg --terminals works b --node-q 0.1 -o out.gpkg")
    assert layers() == {"reldd_cuts_lines": "MultiLineString Z", "reldd_cuts_points": "Point Z"}
    lines, points = (by(gpd.read_file("out.gpkg", layer=name), "ids") for name in layers())
    assert (lines["007;c"], points["007;c"]) == (MultiLineString([LINES["007"]]), SITES["c"])


def test_nodes_and_devices_are_points(run):
    Path("valves.csv").write_text("link,node,kind,name\n1E5,c,valve,V1\n")
    run("indices town.gpkg -o out.gpkg")
    run("segments town.gpkg --devices valves.csv -o out.gpkg")
    nodes = gpd.read_file("out.gpkg", layer="reldd_indices_points")
    assert (by(nodes, "node"), by(nodes, "GlobalID")["g4"]) == (SITES, SITES["d"])
    devices = gpd.read_file("out.gpkg", layer="reldd_devices_points")
    assert (sorted(devices.segment), by(devices), set(devices.open)) == ([1, 2], {"1E5": SITES["c"]}, {False})


def test_a_row_with_no_place_stays_and_a_column_may_be_called_fid(run):
    Path("links.csv").write_text("from,to,fid\na,b,7\nb,c,7\n")
    Path("nodes.csv").write_text("node,x,y\na,0,0\nb,1,1\n")
    assert run("importance links.csv --nodes nodes.csv -p 0.9 -o out.gpkg")[0] == 0
    found = gpd.read_file("out.gpkg")
    assert (by(found, "source"), list(found.fid)) == ({"a": LineString([(0, 0), (1, 1)]), "b": None}, [7, 7])


def test_a_geopackage_keeps_its_other_layers_and_no_stale_result(run):
    pipes().to_file("out.gpkg", layer="importance")
    run("importance town.gpkg --node-q 0.1 -o out.gpkg")
    run("importance town.gpkg --top 2 -o out.gpkg")
    sizes = {name: len(gpd.read_file("out.gpkg", layer=name)) for name in layers()}
    assert sizes == {"importance": 4, "reldd_importance_lines": 2, "reldd_importance_points": 0}


def test_a_geopackage_that_cannot_be_added_to_is_left_alone(run):
    Path("text.gpkg").write_text("mine")
    assert "is no GeoPackage" in run("importance town.gpkg -o text.gpkg")[1]
    pipes().to_file("open.gpkg")
    with closing(sqlite3.connect("open.gpkg", isolation_level=None)) as database:
        database.executescript("PRAGMA journal_mode = WAL; CREATE TABLE notes (text)")
        assert "close that" in run("importance town.gpkg -o open.gpkg")[1]
    assert (Path("text.gpkg").read_text(), "open" in layers("open.gpkg")) == ("mine", True)


def test_a_failed_write_leaves_the_old_geopackage(run, monkeypatch):
    def failing(*_, **__):
        raise pyogrio.errors.DataLayerError("disk is full")

    pipes().to_file("out.gpkg")
    before = Path("out.gpkg").read_bytes()
    monkeypatch.setattr(pyogrio.raw, "write", failing)
    assert "disk is full" in run("importance town.gpkg -o out.gpkg")[1]
    assert (Path("out.gpkg").read_bytes(), sorted(os.listdir())) == (before, ["out.gpkg", "town.gpkg"])


def test_no_file_that_an_input_brings_with_it_is_overwritten(run):
    pipes().to_file("in.shp")
    Path("table.csv").symlink_to("in.dbf")
    Path("master.dss").write_text("New Circuit.c bus1=a\nNew Line.l bus1=a bus2=b\nBuscoords xy.csv\n")
    Path("xy.csv").write_text("a,0,0\nb,1,1\n")
    for line in ("importance town.gpkg -o town.gpkg", "importance in.shp -o table.csv", "report in.shp -o in.prj"):
        assert "is read by this command" in run(line)[1]
    assert "is read by this command" in run("importance master.dss -p 0.9 -o xy.csv")[1]


@needs_shared
def test_epanets_links_are_those_of_wntr(run):
    text = (SHARED / "data" / "Net3.inp").read_text().replace("[VERTICES]", "[VERTICES]\n101 1.5 2.5\n101 3 4")
    Path("net.inp").write_text(text)
    run("importance net.inp -p 0.999 -o out.gpkg")
    theirs = wntr.network.to_gis(wntr.network.WaterNetworkModel("net.inp"))
    assert by(gpd.read_file("out.gpkg")) == pd.concat([theirs.pipes, theirs.pumps]).geometry.to_dict()


def test_pandapowers_lines_keep_their_bends(run):
    net, path = pandapower.create_empty_network(), [(0.0, 0.0), (0.5, 2.0), (1.0, 1.0)]
    buses = [pandapower.create_bus(net, 20, geodata=place) for place in path[::2]]
    pandapower.create_line(net, *buses, 1, "NAYY 4x50 SE", geodata=path)
    pandapower.to_json(net, "net.json")
    assert list(reldd.importance(reldd.read("net.json"), p=0.9).to_geoframe().geometry) == [LineString(path)]


def test_every_result_about_places_is_a_geoframe(run):
    graph = reldd.with_devices(reldd.read("town.gpkg"), [reldd.Device("1E5", "c", "breaker")])
    plain, indices = reldd.read("town.gpkg"), reldd.service_indices(graph, "works")
    spur, served = LINES["1E5"], reldd.Served("works")
    options = [reldd.NewLink("b", "d", cost=1, q=0.1), reldd.Harden("1E5", cost=1, q=1e-9)]
    valve = [reldd.NewDevice(reldd.Device("1E5", "c", "fuse"), cost=1)]
    for result, first in [
        (reldd.reachability(plain, "works"), SITES["d"]),
        (reldd.importance(plain), spur),
        (reldd.contingencies(plain, "works"), spur),
        (reldd.contingencies(graph, "works").faults, LINES["007"]),
        (indices, MultiPoint([SITES[node] for node in indices.node_shares])),
        (indices.nodes, SITES["d"]),
        (indices.node_shares, SITES["d"]),
        (reldd.service_indices(plain, "works").part_shares, spur),
        (reldd.likeliest_cuts(plain), spur),
        (reldd.compile(plain).likeliest_cuts(3), spur),
        (reldd.min_cuts(plain), spur),
        (reldd.min_cuts(plain, max_size=1).count_by_part(), spur),
        (reldd.bottlenecks(plain, reldd.MaxFlow("works", "d") >= 1), spur),
        (reldd.all_pairs(plain, ["b", "d"]), LineString([B, D])),
        (reldd.all_pairs(plain)["works"], SITES["d"]),
        (reldd.best_new_links(plain, served, [("works", "b"), ("b", "d")], new_q=0.1), LineString([B, D])),
        (reldd.best_plan(plain, served, options[:1], budget=1), LineString([B, D])),
        (reldd.best_plan(plain, served, options, budget=1), spur),
        (reldd.best_plan(plain, "saidi", valve, budget=1, servers="works"), SITES["c"]),
    ]:
        found = result.to_geoframe()
        pd.testing.assert_frame_equal(pd.DataFrame(found.drop(columns="geometry")), result.to_frame())
        assert (found.crs, found.geometry.iloc[0]) == ("EPSG:25832", first)
    large, small = reldd.segments(graph).to_geoframe().geometry
    assert (set(large.geoms), small) == (set(LINES.values()) - {spur}, spur)
    mixed = reldd.min_cuts(plain, reldd.Connected(["works", "b"]), nodes=True).to_geoframe()
    assert GeometryCollection([LINES["007"], SITES["c"]]) in list(mixed.geometry)


def test_shapes_follow_a_list_that_the_user_has_changed(run):
    found = reldd.likeliest_cuts(reldd.read("town.gpkg"))
    before = list(found.to_geoframe().geometry)
    found.reverse()
    del found[0]
    assert list(found.to_geoframe().geometry) == before[-2::-1]


def test_a_geoframe_of_nodes_gives_its_system():
    nodes = gpd.GeoDataFrame({"node": ["a", "b"]}, geometry=[Point(A[:2]), Point(B[:2])], crs=25832)
    found = reldd.importance(reldd.read(pd.DataFrame({"from": ["a"], "to": ["b"]}), nodes=nodes), p=0.9).to_geoframe()
    assert (found.crs, list(found.geometry)) == ("EPSG:25832", [LineString([A[:2], B[:2]])])
