import json
import sys
from html.parser import HTMLParser

import pytest

from reldd.cli.main import main
from reldd.model.results.tabular import Figure
from reldd.report.markup import percent, rounded, share, within
from reldd.report.terms import Terms
from reldd.runtime.words import energy_unit, over_hours
from tests.report.support import write_rows
from tests.support import SHARED, close, needs_shared

NASTY = ["<script>document.title='x'</script>", "</text></svg><img src=x>", "$a_$", "東京 &amp;"]
HEADINGS = ["Reliability", "Weak links", "Worst contingencies", "Likeliest cuts", "Reliability curve", "Assumptions"]


class Page(HTMLParser):
    """What a reader without script sees, and the script's `data`."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.words, self.headings, self.scripts = [], [], [], [], []
        self.feed(html)
        self.text, self.data = "\n".join(self.words), json.loads(self.scripts[0])

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        tag = self.tags[-1] if self.tags else None
        if data.strip() and tag not in ("a", "style"):
            (self.scripts if tag == "script" else self.words).append(data)
            self.headings += [data] * (tag == "h2")


@pytest.fixture
def network(tmp_path):
    """A triangle with a tail."""
    a, b, c, tip = NASTY
    return write_rows(tmp_path / "net.csv", ("source", "target", "time"), (a, b, 1), (b, c, 2), (c, a, 3), (c, tip, 4))


@pytest.fixture
def report(tmp_path):
    def run(*arguments):
        assert main(["report", *map(str, arguments), "-o", str(tmp_path / "report.html")]) == 0
        return Page((tmp_path / "report.html").read_text(encoding="utf-8"))

    return run


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)


def assert_whole_and_inert(page):
    assert [heading for heading in page.headings if heading in HEADINGS] == HEADINGS
    assert (page.addresses.count("#network"), page.tags.count("script"), "img" in page.tags) == (2, 2, False)
    assert all(address.startswith(("#", "data:")) for address in page.addresses)
    assert "Left out" not in page.text


def test_the_report_stands_alone_and_keeps_names_as_text(report, network):
    page = report(network, "-p", 0.9, "--title", NASTY[0])
    assert_whole_and_inert(page)
    assert (page.tags.count("figure"), page.data["labels"]) == (3, NASTY)
    assert "The probability that all nodes are connected is 87.5%." in page.text
    assert f"If the link {NASTY[2]} – {NASTY[3]} never failed, the unreliability would be 77.6% lower." in page.text
    assert "This network has 4: 1 of 1 part, 3 of 2 parts." in page.text
    assert page.words.count(NASTY[1]) == 3  # on both maps, and among the least served


@pytest.mark.usefixtures("no_pictures")
@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["-p", 0.9], "install reldd with its extra, reldd[plot]"),
        (["-p", 1], "No failures that can happen"),
        (["-p", 0], "That never happens"),
        (["-q", 1e-30], "more than 99.9999999999%"),
        (["-p", 0.9, "--node-q", 0.2], "If the node"),
        (["-p", 0.9, "--node-q", 0.2, "--surviving"], "so it has no minimal cuts"),
        (["-p", 0.9, "--servers", NASTY[0], NASTY[1], "--at-least", 1], "cut off from all 2 servers"),
        (["-p", 0.9, "--source", NASTY[3], "--targets", NASTY[0], "--hops", "single"], "even when every part works"),
        (["-p", 0.9, "--backend", "sampling", "--seed", 1], "This is an estimate"),
    ],
)
def test_the_report_says_what_applies(report, network, flags, words):
    assert words in report(network, *flags).text


@pytest.mark.usefixtures("no_pictures")
def test_sections_that_are_too_large_are_left_out_by_name(report, network, monkeypatch, capsys):
    monkeypatch.setattr("reldd.cli.commands.report._SECONDS", 1e-9)
    page = report(network, "-p", 0.9)
    assert "87.5%" in page.text
    assert page.text.count("a larger --timeout") == capsys.readouterr().err.count("is left out") == 4


@pytest.fixture
def town(tmp_path):
    """A village at the end of a frail pipe, and a city at the end of a sound one."""
    (tmp_path / "pipes.csv").write_text(
        "id,source,target,failure rate,repair time\nP1,s,village,1,4\nP2,s,city,0.1,10\n"
    )
    (tmp_path / "nodes.csv").write_text("id,role,demand (MW),customers\ns,server,,\nvillage,,1,10\ncity,,100,990\n")
    return tmp_path / "pipes.csv", "--nodes", tmp_path / "nodes.csv"


def row_of(page, first, heading, cells=5):
    start = page.words.index(first, page.words.index(heading))
    return page.words[start + 1 : start + 1 + cells]


@pytest.mark.usefixtures("no_pictures")
def test_with_rates_the_report_leads_with_its_customers_and_ranks_parts_by_the_demand_at_risk(report, town):
    page = report(*town, "--servers")
    assert page.headings[:3] == ["What customers see", "Outages", "Reliability"]
    assert "An outage comes 1.1 times a year, and lasts 4.55 hours." in page.words
    assert "The average customer loses power once in 9.18 years, for 9.45 hours each time." in page.words
    assert page.words[page.words.index("not served in a year") + 1] == "104 MWh"
    assert "If the line P2 (s – city) never failed, this loss would be 96.2% lower." in page.text
    assert row_of(page, "line P2 (s – city)", "Weak links") == ["0.1", "10 hours", "100", "100", "96.2%"]
    assert row_of(page, "line P2 (s – city)", "Worst contingencies") == ["0.1", "10 hours", "100", "990", "1"]
    assert row_of(page, "downtime in a year", "bus", 7) == ["1", "village", "10", "1", "1", "4 hours", "4 hours"]


@pytest.mark.usefixtures("no_pictures")
@pytest.mark.parametrize(
    ("flags", "words", "absent"),
    [
        ("", "If the line P1 (s – village) never failed, the unreliability would be 80.0% lower", "SAIFI"),
        ("--servers -q 0.01", "On average 1.01 MW of the demand of 101 MW is not served", "An outage"),
        ("--servers --clients village", "of the demand of 1 MW", "990"),
        ("--servers --down P1", "Cut off already, and not counted here: 1 bus", "An outage comes"),
        ("--servers --at-least 1", "An outage comes once in", "SAIFI"),
        ("--servers --node-q 0.1", "If the bus s never failed", "An outage"),
    ],
)
def test_demand_and_rates_are_used_where_the_question_is_about_them(report, town, flags, words, absent):
    text = report(*town, *flags.split()).text
    assert (words in text, absent in text) == (True, False)


@pytest.mark.usefixtures("no_pictures")
def test_where_single_parts_abound_the_cuts_are_the_pairs_that_cut_off_most(report, tmp_path):
    links = [("s", f"tip{tip}") for tip in range(10)] + list(zip("sabcd", "abcds", strict=True))
    (tmp_path / "net.csv").write_text("source,target\n" + "".join(f"{u},{v}\n" for u, v in links))
    page = report(tmp_path / "net.csv", "-q", 0.01, "--servers", "s")
    assert row_of(page, "s – a + s – d", "Likeliest cuts")[:3] == ["0.0001", "4", "2"]


def test_the_report_does_not_overwrite_its_own_input(network):
    before = network.read_bytes()
    assert main(["report", str(network), "-p", "0.9", "-o", str(network)]) == 2
    assert network.read_bytes() == before


def test_a_percentage_is_never_rounded_to_certainty():
    assert [percent(1 - q, q) for q in (0, 1e-7, 0.0298, 0.5, 1)] == ["100%", "99.99999%", "97.02%", "50%", "0%"]


def test_a_bounded_figure_shows_only_what_is_certain():
    assert [within(Figure(1.2, x), rounded) for x in (None, (1.199, 1.201), (1.1, 1.3))] == ["1.2", "1.2", "1.1 to 1.3"]
    assert Figure(2, (1, 3)).times(Figure(-1, (-2, 1))) == Figure(-2, (-6, 3))
    assert Figure(1).share_of(Figure(2, (0, 4))) == Figure(0.5, (0.25, 1))
    assert [share(x) for x in (1, 0.9999, 0.00123)] == ["100.0%", "over 99.9%", "0.12%"]


WATER = """[JUNCTIONS]
a 0 10
b 0 5
[RESERVOIRS]
r 50
[PIPES]
1 r a 100 8 100
2 a b 100 8 100
3 a b 100 8 100 0 Closed
[COORDINATES]
r 0 0
a 10 0
b 5 2
[VERTICES]
1 2 5
[END]
"""


@pytest.mark.usefixtures("no_pictures")
def test_a_water_network_has_its_own_words_volumes_lines_and_notes(report, tmp_path, capsys):
    (file := tmp_path / "town.inp").write_text(WATER)
    flags = file, "--servers", "--rate", 1, "--repair", 1, "--no-overlaps"
    page, notes = report(*flags), capsys.readouterr().err.replace(str(file), "town.inp").splitlines()
    assert "3 pipes, 2 junctions, 1 reservoir and a demand of 15 GPM." in page.words
    assert page.words[page.words.index("not served in a year") + 1] == "900 gallons"
    assert "Any working path will do. Pressure and storage play no part." in page.words
    assert "links that start closed (1)" in (note := next(x for x in notes if "town.inp" in x))
    assert note.removeprefix("reldd: note: ") in page.words[page.words.index("Notes") :]
    assert row_of(page, "format", "Notes")[0] == "epanet"
    shape = page.data["map"]["shapes"][page.data["map"]["shapeOf"][page.data["ids"].index("1")]]
    assert shape in (
        [0, 500_000, 200_000, -500_000, 800_000, 500_000],
        [10**6, 500_000, -800_000, -500_000, -200_000, 500_000],
    )
    assert main(["indices", *map(str, flags)]) == 0
    assert "15 GPM × hours a year, or 900 gallons" in capsys.readouterr().out


# The litres a second in each of EPANET's units of flow, and the litres in each volume.
FLOWS = {"CFS": 28.31685, "GPM": 0.0630902, "MGD": 43.81264, "IMGD": 52.61678, "AFD": 14.27641, "LPS": 1}
FLOWS |= {"LPM": 1 / 60, "MLD": 11.57407, "CMS": 1000, "CMH": 1 / 3.6, "CMD": 1 / 86.4, "m³/h": 1 / 3.6, "l/s": 1}
LITRES = {"gallons": 3.785412, "imperial gallons": 4.54609, "m³": 1000}


@pytest.mark.parametrize("unit", FLOWS)
def test_an_hour_of_each_flow_is_its_volume(unit):
    factor, volume = over_hours(unit)
    assert factor * LITRES[volume] == close(3600 * FLOWS[unit], 1e-6)
    assert energy_unit(unit) == ("m³" if FLOWS[unit] == 1 / 3.6 else f"{unit} × hours")


def test_a_question_gets_the_nouns_of_the_field_and_keeps_its_names():
    terms = Terms("line", "bus", "source")
    assert (
        terms.reworded("every other node is served by one of the 7 servers")
        == "every other bus is served by one of the 7 sources"
    )
    assert terms.reworded("node 1 reaches all servers") == "node 1 reaches all servers"


@pytest.mark.usefixtures("no_pictures")
def test_without_script_a_long_table_says_how_many_rows_it_lacks(report, tmp_path):
    page = report(write_rows(tmp_path / "net.csv", ("source", "target"), *((x, x + 1) for x in range(30))), "-q", 0.01)
    assert page.words.count("And 20 more rows, which a browser with JavaScript shows.") == 4
    assert [len(listing["parts"]) for listing in page.data["listings"]] == [30] * 4


@needs_shared
@pytest.mark.usefixtures("no_pictures")
@pytest.mark.parametrize(
    ("file", "flags", "name"),
    [
        ("Cogentco.gml", [], "Des Moines"),
        ("london.connections.csv", ["--nodes", SHARED / "data" / "london.stations.csv"], "Warwick Avenue"),
        ("Net3.inp", ["--servers"], "River"),
    ],
)
def test_real_networks_get_a_whole_report_on_their_coordinates(report, file, flags, name):
    page = report(SHARED / "data" / file, "-p", 0.999, *flags)
    assert_whole_and_inert(page)
    assert name in page.data["labels"]
    assert "schematic" not in page.text
