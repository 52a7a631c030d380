// Finding a part by its name or id, as one types.

const OFFERED = 8;

class Finder {
  constructor(data, onFound) {
    Object.assign(this, { data, onFound, input: byId("find"), list: byId("found"), parts: [], at: 0 });
    this.input.oninput = this.input.onfocus = () => this.search();
    this.input.onblur = () => this.open(false);
    this.input.onkeydown = (event) => {
      const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
      if (event.key === "Enter" && this.parts.length) this.take(this.parts[this.at]);
      if (!step || !this.parts.length) return;
      event.preventDefault();
      this.point((this.at + step + this.parts.length) % this.parts.length);
    };
    this.list.onmousedown = (event) => event.preventDefault(); // or the list would close before the click
  }

  // Whole ids and names come first, then those that begin so, then those that have every word somewhere.
  search() {
    const { names, ids, labels, map } = this.data,
      links = map.shapeOf.length;
    const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
    this.texts ??= names.map((name, part) => [ids[part], labels[part - links] ?? "", name].map(plain));
    const query = plain(this.input.value).trim(),
      words = query.split(/\s+/),
      tiers = [[], [], []];
    (query ? this.texts : []).forEach((own, part) => {
      if (!words.every((word) => own.some((text) => text.includes(word)))) return;
      tiers[own.includes(query) ? 0 : own.some((text) => text.startsWith(query)) ? 1 : 2].push(part);
    });
    const found = tiers.flat(),
      more = found.length - OFFERED;
    this.parts = found.slice(0, OFFERED);
    const options = this.parts.map((part) =>
      element("li", { id: `found-${part}`, role: "option", onclick: () => this.take(part) }, names[part]),
    );
    const last = !found.length ? "No part has that name or id." : more > 0 ? `and ${whole(more)} more` : "";
    this.list.replaceChildren(...options, ...(last ? [element("li", { className: "aside" }, last)] : []));
    this.open(Boolean(query));
    this.point(0);
  }

  open(isOpen) {
    this.list.hidden = !isOpen;
    this.input.ariaExpanded = isOpen;
  }

  point(at) {
    this.at = at;
    this.parts.forEach((_, other) => (this.list.children[other].ariaSelected = other === at));
    this.input.setAttribute("aria-activedescendant", this.parts.length ? `found-${this.parts[at]}` : "");
  }

  take(part) {
    this.input.value = "";
    this.parts = [];
    byId("map").focus({ preventScroll: true });
    this.onFound(part);
  }
}
