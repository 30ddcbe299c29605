// The page: its address says which part is open. Input text only ever reaches it through textContent.
//
//   #filter=TEXT&state=STATE&sort=N    the inventory
//   #file=SOURCE&q=TEXT                the answer for a file
//   #doc=SOURCE&at=OFFSET&length=N     the fields and bytes of a document
//   #q=TEXT                            what a search has found

const indexBy = (selector, key) => new Map([...document.querySelectorAll(selector)].map((e) => [e.dataset[key], e]));
const files = indexBy("article", "file");
const documents = indexBy(".document", "key");
const fieldRows = indexBy("script[data-key]", "key");
const inventory = new Inventory(document.querySelector("#inventory table"), byId("sift"));
const searchBox = byId("search").elements[0];

let place = new URLSearchParams();
let current; // the part of the page that is shown

const linkTo = (text, parts) => Object.assign(element("a", "", text), { href: `#${new URLSearchParams(parts)}` });
const modelOf = (key) => new Model(JSON.parse(fieldRows.get(key).textContent));

function rangeIn(parts) {
  const start = Number(parts.get("at"));
  return { start, end: start + Math.max(Number(parts.get("length")), 1) };
}

// remember changes the address without a step in the history. Browsers refuse too many such changes.
function remember(changes) {
  for (const [name, value] of Object.entries(changes)) {
    if (value === "") place.delete(name);
    else place.set(name, value);
  }
  clearTimeout(remember.pending);
  const now = performance.now();
  const write = () => history.replaceState(null, "", `#${place}`);
  if (now - remember.last < 100) remember.pending = setTimeout(write, 100);
  else write();
  remember.last = now;
}

function rememberRange(start, end) {
  remember({ at: `0x${hex(start)}`, length: end - start, q: "" });
}

function reveal(part, ...trail) {
  current?.classList.remove("current");
  current = part;
  part.classList.add("current");
  document.body.classList.toggle("exploring", part === byId("stage"));
  byId("trail").replaceChildren(linkTo("Inventory", { all: "" }), ...trail);
}

function openDocument(key) {
  const section = documents.get(key);
  const file = section.closest("article")?.dataset.file;
  const trail = file ? [linkTo(file, { file })] : [];
  reveal(byId("stage"), ...trail, element("span", "", key.startsWith(file) && key.slice(file.length) || "fields and bytes"));
  if (byId("stage").dataset.key !== key) {
    byId("stage").dataset.key = key;
    byId("about").replaceChildren(...[...section.querySelectorAll(".findings, .summary")].map((e) => e.cloneNode(true)));
    const faults = [...section.querySelectorAll(".error a, .warning a")];
    explore(modelOf(key), faults.map((link) => rangeIn(new URLSearchParams(link.hash.slice(1)))));
  }
  if (place.has("at")) showRange(rangeIn(place));
  else if (place.has("q")) stepThroughMatches(place.get("q"), 1);
}

// textMatches returns where the findings and tables in a part of the page hold the query.
function textMatches(part, query) {
  const ranges = [];
  for (const view of part.querySelectorAll(":scope > .findings, .answer, .document:not(.folded) > .summary")) {
    const texts = document.createTreeWalker(view, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
      const at = texts.currentNode.data.toLowerCase().indexOf(query.toLowerCase());
      if (at < 0) continue;
      const range = new Range();
      range.setStart(texts.currentNode, at);
      range.setEnd(texts.currentNode, Math.min(at + query.length, texts.currentNode.length));
      ranges.push(range);
    }
  }
  return ranges;
}

function openPart(part, ...trail) {
  const isNew = part !== current;
  reveal(part, ...trail);
  const ranges = place.has("q") ? textMatches(part, place.get("q")) : [];
  CSS.highlights?.set("match", new Highlight(...ranges));
  if (ranges.length > 0) ranges[0].startContainer.parentElement.scrollIntoView({ block: "center" });
  else if (isNew) scrollTo(0, 0);
}

function openResults(q) {
  const items = [];
  const add = (link, count, sample) => {
    const item = element("li");
    item.append(link, ` ${count} ${count === 1 ? "match" : "matches"}`, element("p", "made", sample.slice(0, 200)));
    items.push(item);
  };
  const rows = inventory.rows.filter((row) => row.textContent.toLowerCase().includes(q.toLowerCase()));
  if (rows.length > 0) add(linkTo("The inventory", { filter: q }), rows.length, rows[0].cells[2].textContent);
  for (const [file, part] of [["", byId("overview")], ...files]) {
    const ranges = textMatches(part, q);
    const link = file ? linkTo(file, { file, q }) : linkTo("The first page", { all: "", q });
    if (ranges.length > 0) add(link, ranges.length, ranges[0].startContainer.data.trim());
  }
  for (const doc of documents.keys()) {
    const opened = modelOf(doc);
    const hits = opened.search(q);
    if (hits.length > 0) add(linkTo(`Fields and bytes of ${doc}`, { doc, q }), hits.length, opened.pathOf(hits[0].node));
  }
  const list = element("ul");
  for (const item of items) list.append(item);
  byId("results").replaceChildren(element("h2", "", items.length > 0 ? `Where "${q}" is` : `Nothing matches "${q}"`), list);
  openPart(byId("results"), element("span", "", "search"));
}

function route() {
  clearTimeout(remember.pending);
  place = new URLSearchParams((location.hash || document.body.dataset.start).slice(1));
  if (place.has("q")) searchBox.value = place.get("q");
  if (documents.has(place.get("doc"))) openDocument(place.get("doc"));
  else if (files.has(place.get("file"))) openPart(files.get(place.get("file")), element("span", "", place.get("file")));
  else if (place.get("q") && !place.has("all")) openResults(place.get("q"));
  else openOverview();
}

function openOverview() {
  openPart(byId("overview"));
  inventory.show({ filter: place.get("filter") ?? "", state: place.get("state") ?? "", sort: place.get("sort") ?? "" });
}

function sift(changes) {
  remember({ ...changes, all: "1" });
  openOverview();
}

// In a document, a search steps through that. Elsewhere, or if it has no match, all the documents are searched.
function search(query, step) {
  if (!query) return;
  const everywhere = linkTo("Search all documents", { q: query });
  if (current !== byId("stage") || !stepThroughMatches(query, step)) location.hash = everywhere.hash;
  else if (documents.size > 1) byId("status").append(" ", everywhere);
}

addEventListener("hashchange", route);
for (const form of document.forms) form.addEventListener("submit", (event) => event.preventDefault());
byId("sift").addEventListener("input", (event) => sift({ [event.target.name]: event.target.value }));
byId("more").addEventListener("click", () => inventory.showAll());
inventory.headings.forEach((heading, i) => {
  heading.addEventListener("click", () => sift({ sort: place.get("sort") === `${i + 1}` ? -(i + 1) : i + 1 }));
});
searchBox.addEventListener("keydown", (event) => {
  if (event.key === "Enter") search(event.target.value, event.shiftKey ? -1 : 1);
});
byId("goto").addEventListener("keydown", (event) => {
  if (event.key === "Enter") goToTyped(event.target.value.trim());
});
document.addEventListener("keydown", (event) => {
  const form = { "/": "search", g: "goto" }[event.key];
  if (event.key === "Escape") (current === byId("stage") ? tree.pane.focus() : event.target.blur());
  if (!form || event.ctrlKey || event.metaKey || event.target.matches("input, select")) return;
  event.preventDefault();
  byId(form).elements[0].select();
  byId(form).elements[0].focus();
});
byId("theme").addEventListener("click", () => {
  const root = document.documentElement;
  const isDark = root.dataset.theme ? root.dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  root.dataset.theme = isDark ? "light" : "dark";
});
route();
