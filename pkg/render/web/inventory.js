// The inventory: filtering, sorting, and laying out only its first rows until more are asked for.

const FIRST_ROWS = 500;
const SIZE_COLUMN = 1;
const STATES = ["damaged", "unreadable", "unchecked", "ok", "unknown", ""]; // worst first

class Inventory {
  constructor(table, form) {
    Object.assign(this, { table, form, body: table.tBodies[0], headings: [...table.tHead.rows[0].cells] });
    this.rows = [...this.body.children];
    const present = new Set(this.rows.map((row) => row.firstChild.textContent));
    form.state.append(...STATES.filter((state) => state && present.has(state)).map((state) => new Option(state)));
    this.chosen = this.rows;
    this.shown = "||";
    this.count(FIRST_ROWS);
  }

  // sort is a column's number from 1, negative for the reverse order, or empty for that of the walk.
  show({ filter, state, sort }) {
    if (this.shown === `${filter}|${state}|${sort}`) return;
    this.shown = `${filter}|${state}|${sort}`;
    if (this.form.filter.value !== filter) this.form.filter.value = filter;
    this.form.state.value = state;
    const words = filter.toLowerCase().split(/\s+/);
    const matches = (row) => {
      row.text ??= [...row.cells].map((cell) => cell.textContent.toLowerCase()).join(" ");
      return (!state || row.firstChild.textContent === state) && words.every((word) => row.text.includes(word));
    };
    this.chosen = this.rows.filter(matches);
    this.order(Math.abs(sort) - 1, Math.sign(sort));
    this.chosen.forEach((row, i) => row.classList.toggle("later", i >= FIRST_ROWS));
    this.body.replaceChildren(...this.chosen.slice(0, FIRST_ROWS));
    for (const row of this.chosen.slice(FIRST_ROWS)) this.body.append(row);
    this.count(FIRST_ROWS);
  }

  order(column, direction) {
    this.headings.forEach((heading, i) => (heading.ariaSort = i !== column ? null : direction > 0 ? "ascending" : "descending"));
    if (column < 0) return;
    const keyOf = [(text) => STATES.indexOf(text), Number][column] ?? String;
    const compare = column <= SIZE_COLUMN ? (a, b) => a - b : new Intl.Collator("en", { numeric: column < 4 }).compare;
    const keys = new Map(this.chosen.map((row) => [row, keyOf(row.cells[column].textContent)]));
    this.chosen.sort((a, b) => direction * compare(keys.get(a), keys.get(b)));
  }

  showAll() {
    for (const row of this.chosen) row.classList.remove("later");
    this.count(Infinity);
  }

  count(laidOut) {
    const isFiltered = this.chosen.length < this.rows.length;
    this.form.querySelector("output").value = isFiltered ? `Filtered: ${this.chosen.length} of ${this.rows.length} rows` : "";
    byId("more").hidden = this.chosen.length <= laidOut;
    byId("more").textContent = `Show the other ${this.chosen.length - laidOut} rows`;
  }
}
