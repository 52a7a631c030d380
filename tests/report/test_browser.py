"""The page as a user meets it: by clicking, in Chromium."""

import csv
import sys

import pytest

from reldd.cli.main import main
from reldd.runtime.tabulate import csv_table, printable
from tests.report.support import write_rows
from tests.support import close

NAMES = ["</script><img src=x>", "<!--<script>", "a\u2028b", '"it\'s", so', "__proto__", "=cmd()", "007", "-5", "$data"]
LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 800}


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    """All without matplotlib, which no map needs."""
    folder = tmp_path_factory.mktemp("pages")
    lines = [("id", "from", "to", "failure rate", "repair time", "from device", "open end", "switching time")]
    lines += [("L1", "grid", "N1", 0.2, 4, "breaker", "", 0.5), ("L2", "N1", "N2", 0.2, 4, "switch", "", 0.5)]
    lines += [("La", "N1", "A", 0.1, 2, "fuse", "", 0.5), ("Lb", "N2", "B", 0.1, 2, "fuse", "", 0.5)]
    lines += [("tie", "N2", "spare", 0, 4, "switch", "from", 0.5)]
    buses = [("id", "x", "y", "customers", "demand (MW)", "role"), ("grid", 0, 0, 0, 0, "server")]
    buses += [("N1", 1, 0, 0, 0, ""), ("N2", 2, 0, 0, 0, ""), ("spare", 3, 0, 0, 0, "server")]
    buses += [("A", 1, 1, 600, 2, ""), ("B", 2, 1, 400, 1, "")]
    chain = [("source", "target", "q"), *((f"n{x}", f"n{x + 1}", (x + 1) / 1000) for x in range(30))]
    places = [("id", "x", "y"), *((f"n{x}", x, x % 2) for x in range(31))]
    star = [("id", "source", "target"), *((name, "hub", name) for name in NAMES)]
    tables = {"lines": lines, "buses": buses, "chain": chain, "places": places, "star": star}
    tables["options"] = [("kind", "from", "to", "cost", "q"), ("new link", "n0", "n30", 1, 0.01)]
    commands = {
        "feeder": "lines.csv --nodes buses.csv --servers --devices",
        "chain": "chain.csv --nodes places.csv --servers n0",
        "limited": "chain.csv --source n0 --targets n3 --within 3",
        "plan": "chain.csv --nodes places.csv --options options.csv --budget 1",
        "star": "star.csv -q 0.01 --servers hub",
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "matplotlib", None)
        patch.chdir(folder)
        for name, rows in tables.items():
            write_rows(folder / f"{name}.csv", *rows)
        for name, flags in commands.items():
            assert main(["report", *flags.split(), "-o", f"{name}.html"]) == 0
    return folder


@pytest.fixture(scope="module")
def laptop(browser):
    page = browser.new_page(viewport=LAPTOP)
    yield page
    page.close()


@pytest.fixture
def visit(browser, laptop, pages):
    """No page may raise an error, or ask for anything."""
    trouble, opened = [], []
    listeners = {"pageerror": lambda x: trouble.append(x), "console": lambda x: trouble.append(x.text)}
    listeners["request"] = lambda x: x.is_navigation_request() or trouble.append(x.url)

    def visit(name, **device):
        opened.append(page := browser.new_page(**device) if device else laptop)
        for event, listener in listeners.items():
            page.on(event, listener)
        page.goto((pages / f"{name}.html").as_uri())
        return page

    yield visit
    for page in opened:
        for event, listener in listeners.items():
            page.remove_listener(event, listener)
        if page is not laptop:
            page.close()
    assert not trouble


def spot(page, name):
    """Where the middle of the part with this id is on the screen."""
    return page.evaluate(
        """(name) => {
            const { view, painter, data } = explorer, box = view.canvas.getBoundingClientRect();
            const [x, y] = painter.along(view.path(data.ids.indexOf(name)), 0.5);
            return [box.left + x, box.top + y];
        }""",
        name,
    )


def colour_at(page, name):
    """Of the canvas itself, once it has been drawn."""
    return page.evaluate(
        """async ([x, y]) => {
            await new Promise(requestAnimationFrame);
            const { canvas } = explorer.view, box = canvas.getBoundingClientRect();
            const copy = element("canvas").getContext("2d");
            copy.drawImage(canvas, Math.floor(x - box.left), Math.floor(y - box.top), 1, 1, 0, 0, 1, 1);
            const bytes = [...copy.getImageData(0, 0, 1, 1).data].slice(0, 3);
            return `#${bytes.map((x) => x.toString(16).padStart(2, 0)).join("")}`;
        }""",
        spot(page, name),
    )


def find(page, words):
    page.fill("#find", words)
    page.keyboard.press("Enter")


def column(page, section, number=2):
    return page.locator(f"#{section} tbody td:nth-child({number})").all_text_contents()


def press(page, where, words):
    page.locator(where).get_by_role("button", name=words, exact=True).click()


def saved(page, where):
    with page.expect_download() as download:
        press(page, where, "Save CSV")
    return download.value.path().read_text(encoding="utf-8-sig")


def test_a_click_on_a_line_says_what_to_operate_and_who_is_out_for_how_long(visit):
    page = visit("feeder")
    page.mouse.click(*spot(page, "L1"))
    assert page.locator("#chosen p").all_text_contents() == [
        "Its segment has 1 line and 1 bus.",
        "Trips: breaker on L1 at grid",
        "Open: switch on L2 at N1",
        "Close: switch on tie at N2",
        "Out for 30 minutes, until switched: 400 customers and 1 MW at 2 buses · B, N2",
        "Out until the repair, for 4 hours: 600 customers and 2 MW at 2 buses · A, N1",
    ]
    assert [colour_at(page, name) for name in ("L1", "A", "B")] == ["#1f2933", "#d1293d", "#eaa21a"]
    assert page.locator("#weak-links .chosen .words").all_text_contents() == ["line L1 (grid – N1)"]
    assert 'B,B,"for 30 minutes, until switched",400,1' in saved(page, "#chosen").splitlines()


def test_parts_that_are_marked_as_down_cut_off_together(visit):
    page = visit("feeder")
    find(page, "tie")
    press(page, "#chosen", "Mark as down")
    assert "No customer is cut off." in page.inner_text("#marked")
    page.keyboard.down("Shift")
    page.mouse.click(*spot(page, "L1"))
    page.keyboard.up("Shift")
    assert "Cut off: 1,000 customers and 3 MW at 4 buses" in page.inner_text("#marked")
    press(page, "#marked", "line tie (N2 – spare) ×")
    assert "Cut off: 600 customers" in page.inner_text("#marked")
    press(page, "#marked", "Clear")
    assert page.locator("#marked").count() == 0


def test_the_map_moves_by_mouse_buttons_and_keys(visit):
    page = visit("chain")
    (x, y), width = spot(page, "n10"), spot(page, "n11")[0] - spot(page, "n10")[0]
    page.mouse.move(x := round(x), y := round(y))
    assert page.inner_text("#tip") == "node n10"
    page.mouse.wheel(0, -200)
    page.wait_for_selector("#tip", state="hidden")
    assert spot(page, "n10") == pytest.approx([x, y], abs=1.5)
    assert spot(page, "n11")[0] - x > 1.5 * width
    page.mouse.down()
    page.mouse.move(x + 40, y)
    page.mouse.up()
    page.keyboard.press("ArrowLeft")
    assert (spot(page, "n10"), page.locator("#chosen").count()) == (pytest.approx([x + 100, y], abs=1.5), 0)
    page.click("#zoom-all")
    page.click("#zoom-in")
    assert spot(page, "n11")[0] - spot(page, "n10")[0] == close(1.6 * width, 1e-6)
    page.press("#map", "-")
    assert spot(page, "n10") == pytest.approx([x, y], abs=1)


def test_the_map_takes_the_colours_of_any_figure(visit):
    page = visit("chain")
    find(page, "n0 – n1")  # whose outage gives way
    page.select_option("#colour", label="probability of being cut off")
    assert page.locator("#legend > *").all_text_contents()[:3] == [
        "probability of being cut off",
        "less",
        "from 0.0075",
    ]
    assert colour_at(page, "n17") == "#c42a2e"
    press(page, "#weak-links", "Show on map")
    assert (page.inner_text("#legend strong"), colour_at(page, "n17")) == ("share of the unreliability", "#66727f")


def test_a_table_is_whole_and_sorts_filters_and_saves(visit):
    page, table = visit("chain"), "worst-contingencies"
    assert column(page, table)[::9] == ["n0 – n1", "n9 – n10"]
    press(page, f"#{table}", "Next")
    assert column(page, table)[0] == "n10 – n11"
    press(page, f"#{table}", "its chance to fail")
    assert column(page, table, 3)[:2] == ["0.03", "0.029"]
    page.fill(f"#{table} [type=search]", "N2")
    assert "Rows 1 to 10 of 13, out of 30 in all" in page.inner_text(f"#{table}")
    rows = list(csv.DictReader(saved(page, f"#{table}").splitlines()))
    assert (len(rows), rows[0]["part"], rows[0]["its chance to fail"], rows[-1]["nodes lost"]) == (
        13,
        "n29 – n30",
        "0.03",
        "29",
    )


def test_tables_and_the_map_follow_each_other(visit):
    page, table = visit("chain"), "least-served-nodes"
    page.mouse.click(*spot(page, "n3"))
    assert page.locator(f"#{table} .chosen .words").all_text_contents() == ["n3"]  # on its third page
    page.check(f"#{table} [type=checkbox]")
    for _ in range(5):
        page.press("#map", "+")
    page.wait_for_selector(f"#{table} :text('of 3, out of 30')")
    assert column(page, table) == ["n16", "n15", "n14"]
    page.click("#weak-links tbody tr")
    page.wait_for_selector(f"#{table} td:text-is('n30')")
    assert page.inner_text("#chosen h3") == "n29 – n30"


def test_names_stay_text_on_the_page_and_in_what_it_saves(visit):
    page = visit("star")
    assert column(page, "least-served-nodes") == list(map(printable, NAMES))
    expected = csv.reader(csv_table([(name, name) for name in NAMES], ("id", "node")).splitlines())
    assert [row[:2] for row in csv.reader(saved(page, "#least-served-nodes").splitlines())] == list(expected)
    for name in map(printable, NAMES):
        find(page, f"node {name}")
        assert page.text_content("#chosen h3") == f"node {name}"
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 2)


def test_the_page_may_run_no_other_script_and_load_nothing(browser, pages):
    (pages / "other.js").write_text("window.ran = true")
    added = "<script>window.ran = true</script><script src=other.js></script></body>"
    (pages / "changed.html").write_text((pages / "star.html").read_text("utf-8").replace("</body>", added), "utf-8")
    page = browser.new_page()
    page.goto((pages / "changed.html").as_uri())
    assert (page.evaluate("window.ran"), page.is_visible("#map")) == (None, True)
    page.close()


def test_the_page_says_where_a_path_is_not_enough(visit):
    page = visit("limited")
    find(page, "n1 – n2")
    assert "ignores the limit on length" in page.inner_text("#chosen")


def test_the_map_begins_with_the_plan(visit):
    page = visit("plan")
    assert page.locator("#legend > *").all_text_contents() == ["the plan", "new link"]
    page.click("#the-best-plan tbody tr")
    assert page.inner_text("#chosen h3") == "n0 – n30"


def test_on_a_phone_the_page_fits_and_the_map_follows_fingers(visit):
    page = visit("feeder", viewport=PHONE, has_touch=True, is_mobile=True)
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    page.tap("#faults-and-switching tbody tr")
    x, y = spot(page, "L2")
    page.touchscreen.tap(x, y)
    assert page.inner_text("#chosen h3") == "line L2 (N1 – N2)"
    before, screen = spot(page, "N2")[0] - spot(page, "N1")[0], page.context.new_cdp_session(page)
    for kind, apart in (("touchStart", 40), ("touchMove", 80), ("touchEnd", 0)):
        fingers = [{"x": x + side * apart, "y": y} for side in (-1, 1) if apart]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    assert spot(page, "N2")[0] - spot(page, "N1")[0] == close(2 * before, 0.02)


def test_without_script_and_on_paper_the_maps_are_fixed(visit):
    plain, page = visit("chain", java_script_enabled=False), visit("chain")
    assert (plain.locator(".fixed:visible").count(), plain.is_visible("#map")) == (2, False)
    assert (page.locator(".fixed:visible").count(), column(page, "weak-links")) == (0, column(plain, "weak-links"))
    page.emulate_media(media="print")
    shown = page.locator(".fixed:visible").count(), page.locator("#map:visible, input:visible").count()
    page.emulate_media(media="null")
    assert shown == (2, 0)
