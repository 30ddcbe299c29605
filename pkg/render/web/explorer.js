// The fields and bytes of the document that is open, and what is selected in them.

const byId = (id) => document.getElementById(id);
const tree = new List(byId("tree"), drawNode);
const bytes = new List(byId("bytes"), drawByteRow);
const KEYS = "Arrows move and fold, Tab changes the pane, / searches, g goes to an offset.";

let model = new Model([]);
let visible = [];
let flagged = [];
let selection = {}; // a node, and the range of bytes that is lit
let found = {};

const within = (range, offset) => range?.start <= offset && offset < range.end;
const say = (text) => (byId("status").textContent = text);

function drawNode(row) {
  const node = visible[row];
  const isGroup = node.value === undefined;
  const line = Object.assign(element("div", node === selection.node ? "selected" : ""), { node, role: "treeitem" });
  Object.assign(line, { id: `node${node.index}`, ariaLevel: node.depth + 1, ariaSelected: node === selection.node });
  if (isGroup) line.ariaExpanded = !node.folded;
  const twist = !isGroup ? "  " : node.folded ? "▸ " : "▾ ";
  line.append(
    element("span", "twist", "  ".repeat(node.depth) + twist),
    element("span", isGroup ? "group" : `turn${node.turn}`, node.name),
    isGroup ? "" : ` ${node.value}`,
  );
  return line;
}

function drawByteRow(row) {
  const run = lastAtMost(model.runs, "firstRow", row);
  if (row - run.firstRow >= run.rows) return element("div", "gap", `${run.leftOut} bytes left out of this page`);
  const start = (Math.floor(run.start / ROW_BYTES) + row - run.firstRow) * ROW_BYTES;
  const digits = [];
  const text = [];
  for (let offset = start; offset < start + ROW_BYTES; offset++) {
    const field = within(run, offset) && model.fieldAt(offset);
    const code = field && field.bytes.charCodeAt(offset - field.start);
    digits.push(field ? byteCell(field, offset, `${hex(code, 2)} `) : "   ");
    text.push(field ? byteCell(field, offset, code >= 32 && code < 127 ? String.fromCharCode(code) : ".") : " ");
  }
  const line = element("div");
  line.append(element("span", "offset", `0x${hex(start, 8)}  `), ...digits, " ", ...text);
  return line;
}

function byteCell(node, offset, text) {
  const cell = Object.assign(element("span", `turn${node.turn}`, text), { node, offset });
  cell.classList.toggle("selected", within(selection, offset));
  cell.classList.toggle("cursor", offset === selection.start);
  cell.classList.toggle("flagged", flagged.some((range) => within(range, offset)));
  return cell;
}

function describe(node) {
  const place = node.start === undefined ? "" : `0x${hex(node.start)} (${node.start}), length ${node.end - node.start}: `;
  return `${place}${model.pathOf(node)} ${node.value ?? ""}`;
}

// point lights a node's bytes, and its row or that of the folded group that holds it.
function point(node) {
  const holds = (row) => row === node || (row.folded && row.index < node?.index && node.index <= row.last);
  for (const row of tree.rows.children) row.classList.toggle("pointed", holds(row.node));
  for (const cell of bytes.rows.querySelectorAll("span")) cell.classList.toggle("pointed", within(node, cell.offset));
  const shown = node ?? selection.node;
  say(shown ? describe(shown) : KEYS);
}

function refold() {
  visible = model.visibleNodes();
  tree.setCount(visible.length);
}

function select({ node, start = node.start, end = node.end }) {
  selection = { node, start, end };
  for (let group = node.parent; group; group = group.parent) group.folded = false;
  refold();
  tree.reveal(visible.indexOf(node));
  tree.pane.setAttribute("aria-activedescendant", `node${node.index}`);
  if (start === undefined) bytes.draw();
  else bytes.reveal(model.rowOf(start));
  say(describe(node));
  if (start !== undefined) rememberRange(start, end);
}

function goTo(start, length = 1) {
  const node = model.fieldAt(start);
  if (node) select({ node, start, end: start + Math.max(length, 1) });
  else say(`Offset 0x${hex(start)} (${start}) is outside this document.`);
}

// explore shows a document, with the given ranges of bytes marked as faults.
function explore(opened, faults) {
  model = opened;
  flagged = faults;
  selection = {};
  found = {};
  byId("explorer").hidden = model.nodes.length === 0;
  tree.first = bytes.first = tree.count = bytes.count = 0;
  refold();
  bytes.setCount(model.rowCount);
  say(KEYS);
}

// A finding about a cut lies just past the last byte.
function showRange({ start, end }) {
  const last = (model.leaves.at(-1)?.end ?? 0) - 1;
  goTo(start === last + 1 ? last : start, end - start);
}

// stepThroughMatches reports whether the open document has any.
function stepThroughMatches(query, step) {
  if (found.query !== query) found = { query, hits: model.search(query), at: step > 0 ? -1 : 0 };
  if (found.hits.length === 0) return false;
  found.at = (found.at + step + found.hits.length) % found.hits.length;
  select(found.hits[found.at]);
  say(`Match ${found.at + 1} of ${found.hits.length} in this document. ${describe(selection.node)}`);
  return true;
}

function goToTyped(text) {
  if (/^0\d/.test(text)) say(`${text} could be decimal or hex. Write ${Number(text)} or 0x${text}.`);
  else if (/^(\d+|0x[0-9a-f]+)$/i.test(text)) goTo(Number(text));
  else say("An offset is decimal, or hex after 0x.");
}

function fold(node, folded) {
  node.folded = folded;
  select({ node });
}

function treeKey(key) {
  const node = selection.node ?? visible[0];
  const isGroup = node.value === undefined;
  const page = tree.pageRows;
  const step = { ArrowUp: -1, ArrowDown: 1, PageUp: -page, PageDown: page, Home: -Infinity, End: Infinity }[key];
  if (step) select({ node: visible[clamp(visible.indexOf(selection.node) + step, 0, visible.length - 1)] });
  else if (key === "ArrowRight") fold(node, false);
  else if (key === "ArrowLeft" && isGroup && !node.folded) fold(node, true);
  else if (key === "ArrowLeft") select({ node: node.parent ?? node });
  else if (key === "Enter" || key === " ") fold(node, isGroup && !node.folded);
  else return false;
  return true;
}

function bytesKey(key) {
  const page = bytes.pageRows * ROW_BYTES;
  const steps = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -ROW_BYTES, ArrowDown: ROW_BYTES, PageUp: -page, PageDown: page };
  const step = { ...steps, Home: -Infinity, End: Infinity }[key];
  const first = model.leaves[0].start;
  if (step) goTo(clamp((selection.start ?? first) + step, first, model.leaves.at(-1).end - 1));
  return Boolean(step);
}

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const targetOf = (event) => (event.target.node ? event.target : event.target.parentElement);

for (const [list, onKey] of [[tree, treeKey], [bytes, bytesKey]]) {
  list.pane.addEventListener("mouseover", (event) => point(targetOf(event)?.node));
  list.pane.addEventListener("mouseleave", () => point());
  list.pane.addEventListener("keydown", (event) => onKey(event.key) && event.preventDefault());
}
tree.pane.addEventListener("click", (event) => {
  const node = targetOf(event)?.node;
  if (node) fold(node, node.value === undefined && !node.folded);
});
bytes.pane.addEventListener("click", (event) => event.target.node && select({ node: event.target.node }));
