// What is chosen, what is marked as down and what the colours mean; the map, its panel and the tables follow these.

const AT_REST = 120; // milliseconds

class Explorer {
  constructor(data) {
    Object.assign(this, { data, root: byId("explorer"), choice: null, down: new Set() });
    this.network = new Network(data.network);
    this.listings = data.listings.map((each) => new Listing(each, data));
    this.view = new View(byId("map"), data.map, {
      moved: () => this.moved(),
      hovered: (point) => this.hover(point),
      clicked: (parts, marks) =>
        !parts.length ? this.choose(null) : marks ? this.mark(parts) : this.choosePart(parts[0], { others: parts }),
    });
    this.painter = new Painter(this.view, this.network, data.labels);
    this.inspector = new Inspector(this);
    this.tables = this.listings.map(
      (listing, at) => new Table(document.querySelector(`[data-listing="${at}"]`), listing, this),
    );
    new Finder(data, (part) => this.find(part));
    this.offerColours();
    byId("map").addEventListener("keydown", ({ key, ctrlKey, metaKey }) => {
      if (key === "Escape") this.choose(null);
      if (key.toLowerCase() === "d" && !ctrlKey && !metaKey && (this.choice?.fault || this.choice?.cut))
        this.mark(this.choice.parts);
    });
    this.root.hidden = false;
    document.body.classList.add("live");
    this.view.resized();
    this.refresh();
  }

  offerColours() {
    const select = byId("colour");
    this.colourings = [];
    const offer = (words, colouring) => new Option(words, this.colourings.push(colouring) - 1);
    select.append(offer("nothing", {}));
    if (this.network.parted) select.append(offer("segment", { segments: true }));
    for (const listing of this.listings) {
      const figures = listing.columns.filter((column) => column.steps?.length);
      const options = listing.drawn
        ? offer("the plan", { listing })
        : figures.map((column) => offer(listing.nameOf(column), { listing, column }));
      select.append(element("optgroup", { label: listing.title }, options));
    }
    select.onchange = () => this.refresh(false);
    if (this.listings.length) this.colourBy(this.listings[0]);
  }

  get colouring() {
    return this.colourings[byId("colour").value];
  }

  colourBy(listing, column) {
    const place = (wanted) =>
      this.colourings.findIndex((each) => each.listing === listing && (listing.drawn || each.column === wanted));
    byId("colour").value = [place(column), place(listing.columns[listing.main]), 0].find((at) => at >= 0);
  }

  showListing(listing, column) {
    this.colourBy(listing, column);
    this.refresh(false);
    this.root.scrollIntoView({ block: "nearest" });
  }

  find(part) {
    this.choosePart(part);
    this.reveal();
  }

  choosePart(part, more = {}) {
    const { network } = this,
      own = this.listings.filter((listing) => listing.about === "part");
    const rows = own.flatMap((listing) => listing.rowsWith(part).map((row) => [listing, row]));
    const dead = network.takenDown([part]); // nothing, for a level of capacity
    const fault = dead.size ? { dead, response: network.response(part), ...network.fault(part) } : null;
    this.choose({ title: this.data.names[part], parts: [part], part, rows, fault, ...more });
  }

  // Where the map is not beside the tables, the page goes to it, and offers the way back.
  chooseRow(listing, row, table) {
    const parts = listing.parts[row],
      back = getComputedStyle(this.root).position === "sticky" ? null : table;
    if (listing.about === "part") {
      this.choosePart(parts[0], { back });
    } else {
      if (listing.drawn) this.colourBy(listing);
      const title = listing.cell(row, listing.columns[0])[0] || listing.title;
      const cut = listing.about === "cut" && this.network.cutOff(parts);
      this.choose({ title, parts, rows: [[listing, row]], cut, back, paths: listing.drawn && pathsOf(listing, row) });
    }
    this.reveal();
    back && this.root.scrollIntoView();
  }

  choose(choice) {
    this.choice = choice;
    for (const table of this.tables) {
      const own = choice?.rows.filter(([listing]) => listing === table.listing).map(([, row]) => row) ?? [];
      table.choose(choice?.part === undefined ? own : table.listing.rowsWith(choice.part));
    }
    this.refresh();
  }

  // Mark some parts as down, or put them back if they all are.
  mark(parts) {
    const putBack = parts.every((part) => this.down.has(part));
    for (const part of parts) this.down[putBack ? "delete" : "add"](part);
    this.refresh();
  }

  get chosenPaths() {
    return this.choice?.paths ?? placesOf(this.choice?.parts ?? [], this.data).map((part) => this.view.path(part));
  }

  reveal() {
    this.view.reveal([
      ...this.chosenPaths,
      ...[...(this.choice.fault?.dead ?? [])].map((part) => this.view.path(part)),
    ]);
  }

  // An outage takes the place of the colours, unless it harms nobody or colours were just asked for.
  scene(withOutage) {
    const { network, choice, down } = this,
      { listing, column, segments } = this.colouring,
      { terms } = this.data;
    const scene = new Scene(this.view, network),
      fault = withOutage && choice?.fault;
    const cut = withOutage && (down.size ? network.cutOff([...down]) : choice?.cut);
    if (cut) scene.byOutage({ dead: cut.dead, waiting: cut.lost, restored: [] }, terms);
    else if (fault && (network.parted || fault.waiting.length))
      scene.byOutage({ ...fault, restored: fault.restored.flatMap(({ nodes }) => nodes) }, terms);
    else if (column) scene.byFigure(listing, column);
    else if (listing) scene.byPlan(listing);
    else if (segments) scene.bySegment();
    scene.halo = this.chosenPaths;
    const ends = (part) => (part < network.links ? network.ends.slice(2 * part, 2 * part + 2) : part - network.links);
    scene.named = placesOf(choice?.parts ?? [], this.data)
      .slice(0, 20)
      .flatMap(ends);
    if (!network.isHub) scene.keys.push([BLUE, terms.source]);
    if (this.data.map.targets.length) scene.keys.push([TARGET, "to be reached"]);
    return scene;
  }

  refresh(withOutage = true) {
    const scene = this.scene(withOutage),
      keys = scene.keys.map(([colour, words, shape]) => element("span", {}, swatch(colour, shape), words));
    this.painter.show(scene);
    byId("legend").replaceChildren(...(scene.title ? [element("strong", {}, scene.title)] : []), ...keys);
    this.inspector.show();
    this.root.classList.toggle("used", Boolean(this.choice || this.down.size)); // and so worth printing
  }

  moved() {
    this.hover(null);
    this.painter.request();
    clearTimeout(this.resting);
    this.resting = setTimeout(() => {
      this.painter.rest();
      for (const table of this.tables) table.viewMoved();
    }, AT_REST);
  }

  hover(point) {
    const { view } = this,
      tip = byId("tip"),
      parts = point ? view.partsAt(...point, 9) : [];
    tip.hidden = !parts.length;
    view.canvas.style.cursor = parts.length ? "pointer" : "";
    if (!parts.length) return;
    const { listing, column } = this.colouring,
      [u, v] = point;
    const [row] = column && listing.about === "part" ? listing.rowsWith(parts[0]) : [];
    tip.textContent =
      this.data.names[parts[0]] +
      (parts.length > 1 ? ` and ${whole(parts.length - 1)} more` : "") +
      (row === undefined ? "" : `\n${column.heading}: ${listing.cell(row, column)[0]}`);
    const shift = (at, side) => (at > side / 2 ? "calc(-100% - 10px)" : "12px");
    Object.assign(tip.style, {
      left: `${u}px`,
      top: `${v}px`,
      translate: `${shift(u, view.width)} ${shift(v, view.height)}`,
    });
  }
}

const explorer = new Explorer(JSON.parse(byId("data").textContent));
