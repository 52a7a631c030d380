"""`-o FILE`. GeoPackages are in tests/peers/test_results.py."""

import csv
import io
import json
import os
import sys
from pathlib import Path

import openpyxl
import pytest

import reldd
from reldd.cli.commands import cuts
from reldd.cli.main import main
from reldd.planner import Planner
from reldd.writers import excel

BACKBONE = str(Path(reldd.__path__[0], "data", "backbone.gml"))
NAMES = ["007", "1E5", "=SUM(A1)", "12345678901234567890", "#N/A", "Bjørn\x1b", "a\xa0b"]
FILES = {
    "links.csv": "id,from,to,failure rate,repair time,from device\nA,s,a,1,5,breaker\nB,a,b,2,5,switch\nC,b,c,3,5,\n",
    "nodes.csv": "node,role,demand,longitude,latitude\ns,server,0,10,60\na,,1,11,60\nb,,2,11,61\nc,,3,,\n",
    "units.csv": "node,capacity,q\ns,10,0.1\n",
    "options.csv": "kind,from,to,cost,failure rate,repair time\nnew link,s,b,1,1,5\n",
    "risks.csv": "risk,q,from,to\nditch,0.1,s,a\nditch,,a,b\n",
    "net.inp": "[JUNCTIONS]\nJ 0 1\nK 0 1\n[RESERVOIRS]\nR 9\n[PIPES]\n1 J R 9 9 9\n2 J K 9 9 9\n"
    "[COORDINATES]\nR 500 0\nJ 900 0\nK 900 70\n[VERTICES]\n1 800 5\n1 600 5\n[END]\n",
}
FEEDER = "links.csv --nodes nodes.csv"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)

    def run(line):
        status = main([BACKBONE if word == "backbone" else word for word in line.split()])
        return status, *capsys.readouterr()

    return run


def rows_of(text, separator=","):
    return list(csv.DictReader(io.StringIO(text), delimiter=separator))


def features(name="out.geojson"):
    return [(each["properties"], each["geometry"]) for each in json.loads(Path(name).read_bytes())["features"]]


def line(*path):
    return {"type": "LineString", "coordinates": [*map(list, path)]}


def write_map(properties, paths, **members):
    shapes = [
        {"type": "Feature", "properties": own, "geometry": line(*x)} for own, x in zip(properties, paths, strict=True)
    ]
    Path("map.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": shapes, **members}))


@pytest.mark.parametrize(
    "command",
    [
        f"reliability {FEEDER}",
        f"reliability {FEEDER} --servers --per-node",
        f"reliability {FEEDER} --servers --distribution",
        f"curve {FEEDER}",
        f"importance {FEEDER} --risks risks.csv",
        f"cuts {FEEDER}",
        f"contingencies {FEEDER}",
        f"contingencies {FEEDER} --devices",
        f"segments {FEEDER}",
        f"pairs {FEEDER}",
        f"indices {FEEDER}",
        f"indices {FEEDER} --shares nodes",
        f"adequacy {FEEDER} --units units.csv --capacity 9",
        f"lifetime {FEEDER} --at 1 2",
        f"plan {FEEDER} --options options.csv --budget 1",
        f"plan {FEEDER} --options options.csv --budget 1 --curve 0 1",
    ],
)
def test_a_file_has_all_that_is_printed_as_csv_to_the_last_digit(run, command):
    printed = rows_of(run(f"{command} --csv")[1].replace("None", ""))
    assert run(f"{command} --csv -o out.tsv")[1] == run(f"{command} --csv")[1]
    written = rows_of(Path("out.tsv").read_text("utf-8"), "\t")
    assert [{name: row[name] for name in printed[0]} for row in written] == printed
    assert run(f"{command} -o out.XLSX")[0] == 0
    header, *rows = openpyxl.load_workbook("out.XLSX").worksheets[0].values
    assert [dict(zip(header, ["" if x is None else str(x) for x in row], strict=True)) for row in rows] == written


def test_a_file_has_every_row_while_the_screen_has_the_first(run):
    status, out, err = run("importance backbone -o out.csv")
    assert (status, out, err[-29:]) == (0, run("importance backbone")[1], "eldd: wrote out.csv: 49 rows\n")
    assert "(20 of 49)" in out
    assert run("importance backbone --top 3 -o out.csv")[2].endswith("3 rows\n")
    assert run("pairs backbone -o out.geojson")[2].endswith("528 features\n")


def test_a_file_of_cuts_says_where_it_stops(run, monkeypatch):
    monkeypatch.setattr(cuts, "_MOST_WRITTEN", 30)
    assert "the file has the smallest 30 of" in run("cuts backbone --max-size 3 -o out.csv")[2]
    assert "wrote out.csv: 40 rows" in run("cuts backbone --max-size 3 --top 40 -o out.csv")[2]


def test_bounds_follow_their_column(run):
    run(f"reliability {FEEDER} -q 0.3 --servers --per-node --method monte-carlo --samples 640 --seed 1 -o out.csv")
    row = rows_of(Path("out.csv").read_text())[0]
    assert list(row)[:4] == ["node", "reached", "reached_low", "reached_high"]
    assert float(row["unreached_low"]) < float(row["unreached"]) < float(row["unreached_high"])


def test_a_comparison_and_the_parts_shares_have_numbers_and_ids(run):
    run("compare links.csv -p 0.5 --backends brute two-tree -o out.csv")
    assert [(x["reliability"], x["verdict"]) for x in rows_of(Path("out.csv").read_text())] == [("0.125", "agrees")] * 2
    run(f"indices {FEEDER} --shares parts -o out.xlsx")
    book = openpyxl.load_workbook("out.xlsx")
    assert book.sheetnames == ["part_shares", "totals"]
    assert sorted(row[2] for row in book.active.values) == ["A", "B", "C", "id"]


def test_ids_stay_text(run):
    write_map([{"id": name} for name in NAMES], [[(at, 0), (at + 1, 0)] for at in range(7)])
    for suffix in ("xlsx", "geojson", "csv"):
        notes = run(f"importance map.geojson -p 0.5 -o out.{suffix}")[2]
    cells = [row[2] for row in openpyxl.load_workbook("out.xlsx").active.rows][1:]
    assert {(cell.value, cell.data_type) for cell in cells} == {(x.replace("\x1b", r"\x1b"), "s") for x in NAMES}
    assert {own["id"] for own, _ in features()} == set(NAMES)
    assert {"007", "1E5", "'=SUM(A1)", "a\xa0b"} < {row["id"] for row in rows_of(Path("out.csv").read_text("utf-8"))}
    assert "has an apostrophe in front" in notes


@pytest.mark.parametrize(("first", "kind"), [(7, int), (2**60, str)])
def test_whole_numbers_stay_numbers_unless_they_would_be_rounded(run, first, kind):
    write_map([{"id": first + x, "FACILITYID": f"0{x}"} for x in (0, 1)], [[(0, 0), (1, 0)], [(1, 0), (2, 0)]])
    run("importance map.geojson -p 0.5 -o out.geojson")
    assert {own["FACILITYID"]: own["id"] for own, _ in features()} == {"00": kind(first), "01": kind(first + 1)}


def test_what_is_too_long_for_excel_goes_on_or_is_marked(run, monkeypatch):
    monkeypatch.setattr(excel, "_MOST_ROWS", 2)
    monkeypatch.setattr(excel, "_MOST_CHARACTERS", 8)
    Path("long.csv").write_text("from,to\ns,first\nfirst,second\nsecond,third\n")
    assert "too long for a cell" in run("contingencies long.csv --servers s -o out.xlsx")[2]
    sheets = [[row[-1] for row in sheet.values] for sheet in openpyxl.load_workbook("out.xlsx")]
    assert sheets == [["cut_off", "first;s…", "second;…"], ["cut_off", "third"]]


def test_each_kind_of_row_has_its_shape_and_one_with_no_place_has_none(run):
    def shapes(command, key):
        assert run(f"{command} -o out.geojson")[0] == 0
        return {own[key]: shape for own, shape in features()}

    first, second = line((10, 60), (11, 60)), line((11, 60), (11, 61))
    both = {"type": "MultiLineString", "coordinates": [first["coordinates"], second["coordinates"]]}
    assert shapes(f"importance {FEEDER} --risks risks.csv", "id") == {"A": first, "B": second, "C": None, "ditch": both}
    assert "crs" not in json.loads(Path("out.geojson").read_bytes())
    assert shapes(f"indices {FEEDER}", "node")["b"] == {"type": "Point", "coordinates": [11, 61]}
    assert shapes(f"pairs {FEEDER} --terminals s b", "source") == {"s": line((10, 60), (11, 61))}
    assert shapes(f"plan {FEEDER} --options options.csv --budget 1 --curve", "kind") == {
        "link": line((10, 60), (11, 61))
    }
    Path("ring.csv").write_text("id,from,to\nA,s,a\nB,a,b\nD,s,b\nC,b,c\n")
    found = shapes("cuts ring.csv --nodes nodes.csv --terminals s b -p 0.9 --node-p 0.9", "ids")
    assert [each["type"] for each in found["D;a"]["geometries"]] == ["LineString", "Point"]


def test_the_pieces_of_a_snapped_line_have_its_id(run):
    write_map([{"name": "007"}, {"name": "spur"}], [[(10, 60), (10.5, 60), (11, 60)], [(10.5, 60), (10.5, 61)]])
    run("importance map.geojson --snap 1 -p 0.9 -o out.geojson")
    assert {(own["id"], own["piece"]): shape for own, shape in features()} == {
        ("007", 1): line((10, 60), (10.5, 60)),
        ("007", 2): line((10.5, 60), (11, 60)),
        ("spur", None): line((10.5, 60), (10.5, 61)),
    }


def test_a_pipe_keeps_its_vertices_and_its_unknown_system(run):
    assert "coordinate system is not known" in run("contingencies net.inp -o out.geojson")[2]
    assert features()[0][1] == line((900, 0), (800, 5), (600, 5), (500, 0))
    assert json.loads(Path("out.geojson").read_bytes())["crs"]["properties"]["name"].startswith("LOCAL_CS")


def test_a_projected_map_says_so(run):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25832"}}
    write_map([{"id": "a"}], [[(5e5, 6e6, 3), (5e5, 6.1e6, 4)]], crs=crs)
    assert "is EPSG:25832, not WGS 84" in run("importance map.geojson -p 0.9 -o out.geojson")[2]
    assert json.loads(Path("out.geojson").read_bytes())["crs"] == crs
    assert features()[0][1] == line((5e5, 6e6, 3), (5e5, 6.1e6, 4))


@pytest.mark.parametrize(
    ("command", "advice"),
    [
        ("importance links.csv -o out.shp", "use .csv, .tsv or .xlsx"),
        ("importance links.csv -o -", "--csv and --json print"),
        ("importance links.csv -o absent/out.csv", "a folder that exists"),
        ("report links.csv -o .", "a folder that exists"),
        ("importance links.csv -o out.xlsx", "reldd[excel], or write a .csv"),
        (f"importance {FEEDER} -o out.gpkg", "reldd[gis], or write a .geojson"),
        ("importance links.csv -o out.geojson", "give them in a --nodes table"),
        ("pairs links.csv -o out.geojson", "give them in a --nodes table"),
        (f"curve {FEEDER} -o out.geojson", "write .csv or .xlsx"),
        (f"reliability {FEEDER} -o out.geojson", "write .csv or .xlsx"),
    ],
)
def test_what_cannot_be_written_is_refused_before_the_work(run, monkeypatch, command, advice):
    monkeypatch.delattr(Planner, "ask")
    for package in ("openpyxl", "pyogrio"):
        monkeypatch.setitem(sys.modules, package, None)
    status, out, err = run(command)
    assert (status, out, sorted(os.listdir())) == (2, "", sorted(FILES))
    assert advice in err


@pytest.mark.parametrize(
    "command",
    [
        "importance links.csv -o ./links.csv",
        "importance links.csv -o soft.csv",
        "importance links.csv -o hard.csv",
        "importance ~/links.csv -o links.csv",
        "importance links.csv -o ~/links.csv",
        f"indices {FEEDER} -o nodes.csv",
        "importance links.csv --risks risks.csv -o risks.csv",
        "segments links.csv --devices units.csv -o units.csv",
        "adequacy links.csv --units units.csv -o units.csv",
        "plan links.csv --options options.csv --budget 1 -o options.csv",
        "report links.csv -o links.csv",
        "report feed -p 0.9 --undirected -o feed/stop_times.txt",
    ],
)
def test_no_input_is_overwritten(run, monkeypatch, tmp_path, command):
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("soft.csv").symlink_to("links.csv")
    Path("hard.csv").hardlink_to("links.csv")
    Path("feed").mkdir()
    Path("feed/stop_times.txt").write_text("trip_id,stop_id,stop_sequence\n1,a,1\n1,b,2\n")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    status, _, err = run(command)
    assert (status, {path: path.read_bytes() for path in tmp_path.rglob("*.*")}) == (2, before)
    assert "is read by this command" in err


def test_nor_is_the_file_behind_standard_input(run):
    saved = os.dup(0)
    try:
        with open("links.csv") as file:
            os.dup2(file.fileno(), 0)
        assert "is read by this command" in run("importance - -o links.csv")[2]
    finally:
        os.dup2(saved, 0)
        os.close(saved)


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx", "out.geojson"])
def test_a_failed_write_leaves_the_old_file(run, monkeypatch, name):
    def full(_):
        raise OSError(28, "No space left on device")

    Path(name).write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    status, _, err = run(f"importance {FEEDER} -o {name}")
    assert (status, Path(name).read_text(), sorted(os.listdir())) == (2, "old", sorted([*FILES, name]))
    assert "No space left" in err
