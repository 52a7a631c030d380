// The panel under the map: what the chosen part's fault does, and who is cut off by the parts marked as down.

const NAMED = 6;

class Inspector {
  constructor(explorer) {
    const { data, network } = explorer;
    Object.assign(this, { explorer, data, network, terms: data.terms, root: byId("inspector") });
  }

  show() {
    const { choice, down } = this.explorer,
      hadFocus = this.root.contains(document.activeElement);
    const panels = [down.size && this.marked(), choice && this.chosen(choice)].filter(Boolean);
    this.root.replaceChildren(...(panels.length ? panels : [this.help()]));
    this.root.scrollTop = 0;
    if (hadFocus) byId("map").focus({ preventScroll: true });
  }

  help() {
    const { link, node, service } = this.terms;
    const what = this.network.parted
      ? `its segment, the devices to operate, and who loses ${service}`
      : "who is cut off without it";
    return element(
      "div",
      { className: "aside" },
      [
        `Choose a ${link} or a ${node}, on the map or in a table, to see ${what}.`,
        "Mark several as down, by the button or with Shift and a click, to see what they cut off together.",
        "Drag to pan, and scroll or pinch to zoom. The arrow keys, + and − do the same.",
        this.network.parted && "A diamond is a device, and a hollow one is normally open.",
        this.data.map.note,
      ].map((words) => words && element("p", {}, words)),
    );
  }

  marked() {
    const { explorer } = this,
      parts = [...explorer.down],
      { dead, lost } = this.network.cutOff(parts);
    const clients = this.network.clientsAmong(lost);
    const undo = (part) =>
      Object.assign(
        button(`${this.data.names[part]} ×`, () => explorer.mark([part]), "plain"),
        { title: "Put it back" },
      );
    return element(
      "div",
      { id: "marked" },
      element(
        "div",
        { className: "tools" },
        element("h3", {}, `${counted(parts.length, "part")} marked as down`),
        clients.length && button("Save CSV", () => this.save([["while the parts are down", clients]])),
        button("Clear", () => explorer.mark(parts)),
      ),
      element("p", {}, separated(parts.map(undo))),
      this.loss(dead, lost),
    );
  }

  chosen({ title, parts, fault, cut, rows, others, back }) {
    const { explorer } = this,
      isDown = parts.every((part) => explorer.down.has(part));
    const groups = fault && this.groups(fault);
    return element(
      "div",
      { id: "chosen" },
      element(
        "div",
        { className: "tools" },
        element("h3", {}, title),
        (fault || cut) && button(isDown ? "Put back" : "Mark as down", () => explorer.mark(parts)),
        groups?.length && !explorer.down.size && button("Save CSV", () => this.save(groups)),
        back && button("Back", () => back.scrollIntoView({ block: "center" })),
        Object.assign(
          button("×", () => explorer.choose(null)),
          { ariaLabel: "Close" },
        ),
      ),
      others?.length > 1 && this.alongside(others, parts[0]),
      fault && !explorer.down.size && this.fault(parts[0], fault, groups),
      cut && !explorer.down.size && this.loss(cut.dead, cut.lost),
      this.figures(rows),
    );
  }

  // Links that share one line, such as the rides of a timetable.
  alongside(others, part) {
    const onchange = ({ target }) => this.explorer.choosePart(+target.value, { others });
    const options = others.map((each) => new Option(this.data.names[each], each, false, each === part));
    return element(
      "p",
      {},
      `${counted(others.length, this.terms.link, this.terms.links)} run here: `,
      element("select", { onchange, ariaLabel: "Which of them", style: "max-width:100%" }, options),
    );
  }

  groups({ repair, restored, waiting }) {
    const until = `until the repair${repair < Infinity ? `, for ${lasting(repair)}` : ""}`;
    const groups = restored.map(({ hours, nodes }) => [
      hours === UNKNOWN ? "until the switching is done" : `for ${lasting(hours)}, until switched`,
      nodes,
      COLOURS.restored,
    ]);
    groups.push([until, waiting, COLOURS.waiting]);
    return groups
      .map(([when, nodes, colour]) => [when, this.network.clientsAmong(nodes), colour])
      .filter(([, nodes]) => nodes.length);
  }

  fault(part, { dead, response, repair }, groups) {
    const { network, terms, data } = this,
      links = [...dead].filter((each) => each < network.links).length;
    const size = [
      [links, terms.link, terms.links],
      [dead.size - links, terms.node, terms.nodes],
    ].filter(([count]) => count);
    const extent = size.map((each) => counted(...each)).join(" and ") || "nothing";
    const risks = range(network.risks.length)
      .filter((risk) => network.risks[risk].includes(part))
      .map((risk) => network.firstRisk + risk);
    const steps = [
      ["trips", "Trips"],
      ["isolate", capital(terms.isolate)],
      ["connect", capital(terms.connect)],
    ];
    const mended = repair < Infinity ? ` The repair takes ${lasting(repair)}.` : "";
    return [
      part >= network.firstRisk
        ? element("p", {}, `It takes down ${extent}.`)
        : network.parted && element("p", {}, `Its segment has ${extent}.`),
      risks.length && element("p", {}, "It goes down with ", this.some(risks, data.names, 0), "."),
      steps.map(
        ([step, words], at) =>
          response[at]?.length &&
          element(
            "p",
            {},
            swatch(COLOURS[step], "device"),
            element("strong", {}, `${words}: `),
            response[at].map((device) => device.name).join(", "),
          ),
      ),
      groups.map(([when, nodes, colour]) => this.group(`Out ${when}`, nodes, colour)),
      !groups.length && element("p", {}, `Alone, it cuts no ${terms.client} off${this.origin(dead)}.${mended}`),
      this.caveats(groups.length && this.origin(dead) && `Out means cut off${this.origin(dead)}.`),
    ];
  }

  loss(dead, out) {
    const from = this.origin(dead),
      lost = this.network.clientsAmong(out);
    return [
      lost.length
        ? this.group(`Cut off${from}`, lost, COLOURS.waiting)
        : element("p", {}, `No ${this.terms.client} is cut off${from}.`),
      this.caveats(this.network.parted && "Each part takes its segment with it, and the open points are closed."),
    ];
  }

  origin(dead) {
    const [hub] = this.network.isHub ? this.network.origins(dead) : [];
    return hub === undefined ? "" : ` from ${this.data.labels[hub]}`;
  }

  caveats(first) {
    const { unserved } = this.network;
    const always =
      unserved.length &&
      `Cut off already, and not counted: ${counted(unserved.length, this.terms.node, this.terms.nodes)}.`;
    const words = [first, always, this.data.caveat].filter(Boolean).join(" ");
    return words && element("p", { className: "aside" }, words);
  }

  group(heading, nodes, colour) {
    const { customers, demand, links } = this.network,
      { terms } = this;
    const total = (amounts) => +nodes.reduce((sum, node) => sum + amounts[node], 0).toPrecision(12);
    const amounts = [
      customers && counted(total(customers), "customer"),
      demand && `${rounded(total(demand))} ${terms.unit || "of demand"}`,
    ].filter(Boolean);
    const weights = customers ?? demand,
      largestFirst = weights ? [...nodes].sort((a, b) => weights[b] - weights[a]) : nodes;
    return element(
      "p",
      {},
      swatch(colour),
      element("strong", {}, `${heading}: `),
      `${amounts.join(" and ")}${amounts.length ? " at " : ""}${counted(nodes.length, terms.node, terms.nodes)} · `,
      this.some(largestFirst, this.data.labels, links),
    );
  }

  // The first few, each as a button that chooses the part which is so many numbers on.
  some(items, names, offset) {
    const named = items
      .slice(0, NAMED)
      .map((item) => button(names[item], () => this.explorer.find(offset + item), "plain"));
    return [separated(named), items.length > NAMED && ` and ${whole(items.length - NAMED)} more`];
  }

  // What the tables say of it, each heading once.
  figures(rows) {
    const cells = rows.flatMap(([listing, row]) =>
      listing.columns.filter((x) => x.steps).map((x) => [x.heading, listing.cell(row, x)[0]]),
    );
    const cards = [...new Map(cells)].map(
      ([heading, words]) => words && element("div", {}, element("dt", {}, heading), element("dd", {}, words)),
    );
    return cards.length && element("dl", {}, cards);
  }

  save(groups) {
    const { ids, labels } = this.data,
      { links, customers, demand } = this.network;
    const amounts = [
      ["customers", customers],
      [this.terms.unit ? `demand (${this.terms.unit})` : "demand", demand],
    ].filter(([, own]) => own);
    const rows = groups.flatMap(([when, nodes]) =>
      nodes.map((node) => [ids[links + node], labels[node], when, ...amounts.map(([, own]) => own[node])]),
    );
    saveCsv("cut off", [["id", this.terms.node, "out", ...amounts.map(([heading]) => heading)], ...rows]);
  }
}
