// Making elements and words. Text only ever becomes a text node, so no name can be markup.

const byId = (id) => document.getElementById(id);

// Children that are false or null are left out.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.flat(Infinity).filter(Boolean));
  return made;
}

const button = (words, onclick, className = "") => element("button", { onclick, className }, words);

const swatch = (colour, className = "") => element("i", { className, style: `background:${colour}` });

const separated = (items) => items.map((item, at) => [at > 0 && ", ", item]);

const range = (count) => Array.from({ length: count }, (_, at) => at);

const capital = (words) => words[0].toUpperCase() + words.slice(1);

const rounded = (number) => number.toLocaleString("en", { maximumSignificantDigits: 3 });

const whole = (number) => (Number.isInteger(number) ? number.toLocaleString("en") : rounded(number));

const counted = (number, noun, plural = `${noun}s`) => `${whole(number)} ${number === 1 ? noun : plural}`;

const lasting = (hours) => (hours < 1 ? counted(+(60 * hours).toPrecision(3), "minute") : counted(hours, "hour"));

// As `csv_table` writes it: text that a spreadsheet would take for a formula gets an apostrophe.
function saveCsv(name, rows) {
  const cell = (value) => {
    const text = typeof value === "string" && /^\s*[=+\-@]/.test(value) ? `'${value}` : String(value ?? "");
    return /[",]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  const lines = rows.map((row) => `${row.map(cell).join(",")}\n`);
  // The first character tells Excel that this is UTF-8.
  const href = URL.createObjectURL(new Blob(["\ufeff", ...lines], { type: "text/csv" }));
  element("a", { href, download: `${name.toLowerCase().replaceAll(" ", "-")}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
