// A whole table, from the data that `listing.py` gives. A cell is its words, and maybe its number and its bounds.

// The links and nodes that stand for some parts on the map.
const placesOf = (parts, { names, map }) =>
  parts.flatMap((part) => map.risks[part - names.length + map.risks.length] ?? part);

class Listing {
  constructor(given, data) {
    Object.assign(this, given);
    this.data = data;
    this.count = this.parts.length;
  }

  cell(row, column) {
    return column.cells ? column.cells[column.rows[row]] : [this.data.names[this.parts[row][0]]];
  }

  // Away from its table, a figure of cuts has to say so.
  nameOf(column) {
    return this.about === "part" ? column.heading : `${this.title}: ${column.heading}`;
  }

  places(row) {
    return placesOf(this.parts[row], this.data);
  }

  rowsWith(part) {
    return range(this.count).filter((row) => this.parts[row].includes(part));
  }

  id(row) {
    return this.parts[row]
      .map((part) => this.data.ids[part])
      .filter(Boolean)
      .join(" ");
  }

  // The rows whose words or ids have every word of a query.
  matching(query) {
    const wanted = query.toLowerCase().split(/\s+/).filter(Boolean);
    if (!wanted.length) return range(this.count);
    const words = this.columns.filter((column) => !column.steps);
    this.texts ??= range(this.count).map((row) =>
      [this.id(row), ...words.map((x) => this.cell(row, x)[0])].join("\n").toLowerCase(),
    );
    return range(this.count).filter((row) => wanted.every((word) => this.texts[row].includes(word)));
  }

  // Gaps come last either way. A number that is missing beside words is infinite.
  sorted(rows, column, sign) {
    const keys = range(this.count).map((row) => {
      const [words, number] = this.cell(row, column);
      return !words ? null : column.steps ? (number ?? Number.MAX_VALUE) : words;
    });
    const compare = column.steps ? (a, b) => a - b : new Intl.Collator("en", { numeric: true }).compare;
    return rows.sort((a, b) => (keys[a] === null) - (keys[b] === null) || sign * compare(keys[a], keys[b]) || a - b);
  }

  // With plain numbers, and the bounds of a column that is not exact.
  save(rows) {
    const fields = this.parts.every((own) => own.length === 1) ? [["id", (row) => this.id(row)]] : [];
    for (const column of this.columns) {
      const heading = column.heading + (column.unit ? ` (${column.unit})` : "");
      const number = (at) => (row) => {
        const cell = this.cell(row, column);
        return cell[at < cell.length ? at : 1] ?? (cell[0] && "inf");
      };
      fields.push([heading, column.steps ? number(1) : (row) => this.cell(row, column)[0]]);
      if (column.cells?.some((cell) => cell.length > 2))
        fields.push([`${heading} low`, number(2)], [`${heading} high`, number(3)]);
    }
    saveCsv(this.title, [
      fields.map(([heading]) => heading),
      ...rows.map((row) => fields.map(([, value]) => value(row))),
    ]);
  }
}
