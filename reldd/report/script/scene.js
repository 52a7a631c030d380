// What the map shows: a tone for each link and node, the marks on top, and the legend that explains them.

const COLOURS = {
  down: INK,
  waiting: "#d1293d",
  restored: "#eaa21a",
  trips: "#8b3fc6",
  isolate: "#0b84d8",
  connect: "#12805c",
};
const SEGMENTS = ["#4e79a7", "#f28e2b", "#59a14f", "#e15759", "#b07aa1", "#76b7b2", "#d4b106", "#9c755f"];
const RANKED = 10;

class Scene {
  constructor(view, network, title = "") {
    Object.assign(this, { view, network, title, keys: [], halo: [], drawn: [], devices: [], ranked: [], named: [] });
    this.tones = new Uint8Array(network.firstRisk);
    this.palette = [{ colour: view.map.heat[0], heat: 0 }];
  }

  // Later tones lie on top of earlier ones. `heat`, from 1 to 4, is how boldly it is drawn.
  paint(parts, colour, heat, words) {
    for (const part of parts) this.tones[part] = this.palette.length;
    this.palette.push({ colour, heat });
    if (words) this.keys.push([colour, words]);
  }

  // A part that is in several rows takes the largest of their numbers.
  byFigure(listing, column) {
    const { heat } = this.view.map,
      rows = range(listing.count);
    const number = (row) => listing.cell(row, column)[1] ?? (listing.cell(row, column)[0] ? Infinity : -Infinity);
    this.title = listing.nameOf(column);
    this.keys.push([heat[0], "less"]);
    column.steps.forEach(([start, words], step) => {
      const level = heat.length - column.steps.length + step;
      this.paint(
        rows.filter((row) => number(row) >= start).flatMap((row) => listing.places(row)),
        heat[level],
        level,
        `from ${words}`,
      );
    });
    if (column !== listing.columns[listing.main] || listing.about !== "part") return;
    this.rank(
      rows
        .slice(0, RANKED)
        .map((row) => (number(row) > 0 ? listing.places(row) : []).map((part) => this.view.path(part))),
    );
  }

  byPlan(listing) {
    this.title = "the plan";
    for (const [kind, [words, colour]] of Object.entries(this.view.map.options)) {
      const paths = range(listing.count)
        .filter((row) => listing.drawn[row][0] === kind)
        .flatMap((row) => pathsOf(listing, row));
      this.drawn.push({ paths, colour, dashed: kind === "link" });
      if (paths.length) this.keys.push([colour, words]);
    }
    this.rank(range(Math.min(listing.count, RANKED)).map((row) => pathsOf(listing, row)));
  }

  // Neighbours get different colours, as far as those last.
  bySegment() {
    const { segments, segmentOf, parted, ends, links } = this.network,
      beside = segments.map(() => []),
      tones = [];
    for (const end of parted) {
      const [a, b] = [segmentOf[end >> 1], segmentOf[links + ends[end]]].sort((x, y) => x - y);
      beside[b].push(a);
    }
    beside.forEach((others, at) => {
      const turns = SEGMENTS.map((_, turn) => (at + turn) % SEGMENTS.length);
      tones.push(turns.find((tone) => others.every((other) => tones[other] !== tone)) ?? turns[0]);
    });
    SEGMENTS.forEach((colour, tone) => this.paint(segments.filter((_, at) => tones[at] === tone).flat(), colour, 1));
    this.title = "Each stretch of one colour is a segment.";
  }

  // The nodes that are out, with the links between them, and on top the parts that are down.
  byOutage({ dead, restored, waiting, response }, terms) {
    const { links, ends, parted } = this.network,
      out = new Set([...dead].map((part) => part - links));
    const layers = [
      [waiting, COLOURS.waiting, response ? "out until the repair" : "cut off"],
      [restored, COLOURS.restored, "restored by switching"],
    ];
    const isIn = (nodes) => (node) => nodes.has(node) || out.has(node);
    for (const [list, colour, words] of layers.filter(([list]) => list.length)) {
      const nodes = new Set(list),
        own = range(links).filter((link) => [ends[2 * link], ends[2 * link + 1]].every(isIn(nodes)));
      this.paint([...own, ...list.map((node) => links + node)], colour, 2, words);
    }
    this.paint(dead, COLOURS.down, 4, parted ? "segment that is down" : "down");
    ["trips", "isolate", "connect"].forEach((step, at) => {
      this.devices.push(...(response?.[at] ?? []).map((device) => ({ device, colour: COLOURS[step] })));
      if (response?.[at]?.length) this.keys.push([COLOURS[step], at ? `to ${terms[step]}` : step, "device"]);
    });
  }

  rank(rows) {
    this.ranked = rows.map((paths) => paths[paths.length >> 1]);
  }
}

const pathsOf = (plan, row) => plan.drawn[row][1].map((path) => path.flat());
