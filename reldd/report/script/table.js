// A listing on the page. Only the rows of one page exist as elements, however many it has.

class Table {
  constructor(root, listing, explorer) {
    Object.assign(this, { root, listing, explorer, size: listing.shown, first: 0, order: null, chosen: new Set() });
    const update = () => this.update();
    this.filter = element("input", {
      type: "search",
      placeholder: "Filter",
      ariaLabel: `Filter ${listing.title}`,
      oninput: update,
    });
    this.inView = element("input", { type: "checkbox", onchange: update });
    this.status = element("span");
    this.back = button("Previous", () => this.show(this.first - this.size));
    this.on = button("Next", () => this.show(this.first + this.size));
    this.body = root.querySelector("tbody");
    this.heads = [...root.querySelectorAll("th")].slice(1);
    this.heads.forEach((head, at) => head.replaceChildren(button(head.textContent, () => this.sortBy(at))));
    const sizes = [listing.shown, 50, 250].map((size) => new Option(`${size} rows`, size));
    const onchange = ({ target }) => {
      this.size = +target.value;
      this.show(this.first);
    };
    const paging = listing.count > listing.shown && [
      element("select", { ariaLabel: "Rows on a page", onchange }, sizes),
      this.back,
      this.on,
    ];
    root.replaceChildren(
      element(
        "div",
        { className: "tools" },
        this.filter,
        element("label", { title: "List only what the map has in view" }, this.inView, "In view"),
        button("Show on map", () => explorer.showListing(listing, this.order?.column)),
        button("Save CSV", () => listing.save(this.rows)),
      ),
      root.firstChild,
      element("div", { className: "tools" }, this.status, paging),
    );
    this.update();
  }

  // Numbers begin with the largest, and words with A. The third click brings back the order of the ranks.
  sortBy(at) {
    const column = this.listing.columns[at],
      first = column.steps ? -1 : 1;
    const sign = this.order?.column !== column ? first : this.order.sign === first ? -first : 0;
    this.order = sign ? { column, sign } : null;
    this.heads.forEach(
      (head, other) => (head.ariaSort = other === at && sign ? (sign > 0 ? "ascending" : "descending") : null),
    );
    this.update();
  }

  update() {
    const { listing, order } = this;
    this.rows = listing.matching(this.filter.value);
    if (this.inView.checked)
      this.rows = this.rows.filter((row) => listing.places(row).some((part) => this.explorer.view.shows(part)));
    if (order) listing.sorted(this.rows, order.column, order.sign);
    this.show(0);
  }

  viewMoved() {
    if (!this.inView.checked) return;
    this.update();
    this.choose(this.chosen);
  }

  // Mark some rows, and turn to the first of them unless one is on this page.
  choose(rows) {
    this.chosen = new Set(rows);
    const isChosen = (row) => this.chosen.has(row),
      at = this.rows.findIndex(isChosen);
    if (at >= 0 && !this.page.some(isChosen)) this.show(at);
    this.page.forEach((row, line) => this.body.rows[line].classList.toggle("chosen", isChosen(row)));
  }

  show(at) {
    const { rows, size, listing } = this;
    this.first = at - (at % size);
    this.page = rows.slice(this.first, this.first + size);
    this.body.replaceChildren(...this.page.map((row) => this.line(row)));
    const of = whole(rows.length) + (rows.length < listing.count ? `, out of ${whole(listing.count)} in all` : "");
    this.status.textContent = rows.length
      ? `Rows ${whole(this.first + 1)} to ${whole(this.first + this.page.length)} of ${of}`
      : `No match among ${counted(listing.count, "row")}`;
    this.back.disabled = this.first === 0;
    this.on.disabled = this.first + size >= rows.length;
  }

  line(row) {
    const { listing } = this;
    const onclick = () => this.explorer.chooseRow(listing, row, this.root);
    const onkeydown = (event) => event.key === "Enter" && onclick();
    return element(
      "tr",
      { tabIndex: 0, className: this.chosen.has(row) ? "chosen" : "", onclick, onkeydown },
      element("td", {}, whole(row + 1)),
      listing.columns.map((column) =>
        element("td", { className: column.steps ? "" : "words" }, listing.cell(row, column)[0]),
      ),
    );
  }
}
