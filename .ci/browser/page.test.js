// SPECCTL names the program. With SCREENSHOTS, pictures of the page go into that folder.
const assert = require("node:assert/strict");
const { execFileSync, spawnSync } = require("node:child_process");
const { createHash } = require("node:crypto");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { after, test } = require("node:test");
const puppeteer = require("puppeteer-core");

const samples = path.join(__dirname, "../../testdata");
const scratch = fs.mkdtempSync(path.join(os.tmpdir(), "specctl-page-"));
const launched = puppeteer.launch({
  executablePath: execFileSync("which", ["chromium"], { encoding: "utf8" }).trim(),
  pipe: true,
  args: ["--no-sandbox"], // CI runs as root, and opens only pages that it has made
});
after(async () => {
  await (await launched).close();
  fs.rmSync(scratch, { recursive: true });
});

// withPage opens what a command line prints, and fails if the page makes a request or has an error.
async function withPage(args, use, { width, height } = { width: 1400, height: 800 }) {
  const file = path.join(scratch, "page.html");
  const out = fs.openSync(file, "w");
  spawnSync(process.env.SPECCTL, [...args, "-o", "html"], { cwd: samples, stdio: ["ignore", out, "ignore"] });
  fs.closeSync(out);
  const page = await (await launched).newPage();
  const complaints = [];
  page.on("request", (request) => /^(file:.*page\.html(#.*)?|data:,)$/.test(request.url()) || complaints.push(request.url()));
  page.on("console", (message) => complaints.push(message.text()));
  page.on("pageerror", (error) => complaints.push(error.stack));
  await page.setViewport({ width, height });
  await page.goto(`file://${file}`);
  await use(page);
  await page.close();
  assert.deepEqual(complaints, []);
}

const textOf = (page, selector) => page.$$eval(selector, (all) => all.map((e) => e.textContent).join(""));

const shown = (page) => page.evaluate(() => document.querySelector(".current").innerText);
const names = (page) => page.$$eval("#inventory tbody tr:not(.later)", (rows) => rows.map((row) => row.cells[2].textContent));

// follow clicks the link in view whose text matches.
async function follow(page, pattern) {
  await page.evaluate(async (source) => {
    const changed = new Promise((resolve) => addEventListener("hashchange", resolve, { once: true }));
    [...document.links].find((link) => link.checkVisibility() && new RegExp(source).test(link.textContent)).click();
    await changed;
  }, pattern.source);
}

const isInView = (page, selector) =>
  page.$eval(selector, (e) => {
    const { left, top, height } = e.getBoundingClientRect();
    return e.contains(document.elementFromPoint(left + 5, top + Math.min(height, 20) / 2));
  });

async function enter(page, shortcut, text) {
  await page.keyboard.press("Escape");
  await page.keyboard.press(shortcut);
  await page.keyboard.type(`${text}\n`);
}

async function photograph(page, name) {
  if (process.env.SCREENSHOTS) await page.screenshot({ path: path.join(process.env.SCREENSHOTS, `${name}.png`) });
}

test("the page names its input and shows all its bytes", () =>
  withPage(["inspect", "query.bin"], async (page) => {
    const input = fs.readFileSync(path.join(samples, "query.bin"));
    const footer = await textOf(page, "footer");
    assert.match(footer, new RegExp(`query.bin.*${createHash("sha256").update(input).digest("hex")}`));
    assert.match(footer, /Made by specctl \S+/);
    const rows = await page.$$eval("#bytes .rows > div", (all) => all.map((row) => row.textContent.slice(12, 60)));
    assert.equal(rows.join("").replaceAll(" ", ""), input.toString("hex"));
  }));

test("pointing lights the other side", () =>
  withPage(["inspect", "query.bin"], async (page) => {
    await page.hover("#node1");
    assert.equal(await textOf(page, "#bytes .pointed"), "0b 00 ..");
    await page.hover("#bytes .rows > div span:nth-child(7)");
    assert.match(await textOf(page, "#tree .pointed"), /signature/);
  }));

test("the keyboard folds, searches and goes to offsets", () =>
  withPage(["inspect", "query.bin"], async (page) => {
    await enter(page, "g", "0x18");
    assert.match(await textOf(page, "#tree .selected"), /guid e731b87e/);
    await page.keyboard.press("Escape");
    for (const key of ["ArrowLeft", "ArrowLeft"]) await page.keyboard.press(key);
    assert.doesNotMatch(await textOf(page, "#tree"), /e731b87e/);
    await enter(page, "/", "45 dd aa");
    assert.match(await textOf(page, "#bytes .selected"), /^45 dd aa /);
    await enter(page, "/", "MAXIMUM_data");
    assert.match(await textOf(page, "#tree .selected"), /3670016/);
    await enter(page, "g", "0010");
    assert.match(await textOf(page, "#status"), /decimal or hex/);
  }));

test("a finding leads to its place, in light and dark", () =>
  withPage(["hrl", "dump", "crashed.hrl"], async (page) => {
    await follow(page, /^0x1900$/);
    assert.match(await textOf(page, "#bytes .rows"), /0x00001900/);
    await follow(page, /^0x2c$/);
    assert.match(await textOf(page, "#status"), /^0x2c \(44\), length 8/);
    const paper = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    assert.equal(await paper(), "rgb(255, 255, 255)");
    await photograph(page, "light");
    await page.emulateMediaFeatures([{ name: "prefers-color-scheme", value: "dark" }]);
    assert.notEqual(await paper(), "rgb(255, 255, 255)");
    await photograph(page, "dark");
  }));

test("several inputs open on their inventory, which tells of those not read", () =>
  withPage(["inspect", "overrides.xml", "capture.saz", "missing", "plans.one"], async (page) => {
    assert.match(await shown(page), /missing: no such file/);
    assert.deepEqual(await names(page), ["overrides.xml", "capture.saz", "missing", "plans.one"]);
    await follow(page, /^plans.one$/);
    assert.match(await shown(page), /The rent is agreed/);
  }));

test("a report lists every file with its hash, and then the worst findings", () =>
  withPage(["scan", "."], async (page) => {
    const text = await shown(page);
    for (const name of ["scopes.csv", "sunday.img", "crashed.hrl"]) {
      const sum = createHash("sha256").update(fs.readFileSync(path.join(samples, name))).digest("hex");
      assert.match(text, new RegExp(`${name}\\s.*${sum}`));
    }
    assert.match(text, /specctl scan \. -o html with specctl \S+/);
    const severities = await page.$$eval("#overview .findings li", (all) => all.map((li) => li.className));
    assert.deepEqual([...new Set(severities)].filter((s) => s !== "warning"), ["error", "note"]);
    assert.ok(await isInView(page, "#overview .findings li"));
    await photograph(page, "report");
    await follow(page, /^crashed.hrl, 0x2c$/);
    assert.ok(await isInView(page, "#about .findings li"));
  }, { width: 900, height: 700 }));

test("the inventory is sorted and filtered, and the address records that", () =>
  withPage(["scan", "."], async (page) => {
    await page.type("#sift input", "hrl day");
    await page.click("#inventory th:nth-child(2)");
    assert.deepEqual(await names(page), ["tuesday.hrl", "monday.hrl"]);
    await page.waitForFunction(() => location.hash.includes("sort=2"));
    await page.reload();
    assert.deepEqual(await names(page), ["tuesday.hrl", "monday.hrl"]);
    await follow(page, /^Inventory$/);
    await page.select("#sift select", "damaged");
    assert.deepEqual(await names(page), ["crashed.hrl", "invalid.xml"]);
  }));

test("a row leads to its answer and on to its bytes, on a narrow screen too", () =>
  withPage(["scan", "."], async (page) => {
    const answers = { "capture.saz": /Report.docx[^]*save/, "laptop.sdf": /tick/i, "monday.hrl": /DISK OFFSET/, "desk.one": /page/ };
    for (const [name, answer] of Object.entries(answers)) {
      await follow(page, new RegExp(`^${name}$`));
      assert.match(await shown(page), answer);
      assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 420);
      await follow(page, /^Fields and bytes/);
      assert.notEqual(await textOf(page, "#bytes"), "");
      await follow(page, /^Inventory$/);
    }
  }, { width: 420, height: 800 }));

test("a search covers all the documents, and its place can be opened again", () =>
  withPage(["scan", "."], async (page) => {
    await enter(page, "/", "rent is");
    await page.waitForSelector("#results.current");
    assert.match(await shown(page), /plans.one 1 match\s+The rent is agreed/);
    await follow(page, /^Fields and bytes of plans.one$/);
    const selected = await textOf(page, "#bytes .selected");
    assert.match(selected, /72 00 65 00 6e 00 74 00/);
    await page.waitForFunction(() => location.hash.includes("at=0x"));
    await page.reload();
    assert.equal(await textOf(page, "#bytes .selected"), selected);
  }));

test("the commands that answer a question have a page too", async () => {
  for (const [line, answer] of [
    ["onenote pages plans.one", /The rent is agreed/],
    ["fsshttpb timeline capture.pcap", /Report.docx/],
    ["fsvca status scopes.csv", /Shop/],
    ["hrl files night.hrl --disk evening.vhd", /PATH/],
  ]) {
    await withPage(line.split(" "), async (page) => assert.match(await shown(page), answer));
  }
});

test("a report prints its inventory, findings and answers, with no blank sheet", () =>
  withPage(["scan", process.env.SPECCTL_CORPUS || ".", "plans.one"], async (page) => {
    await follow(page, /, 0x/);
    const sheets = execFileSync("pdftotext", ["-", "-"], { input: await page.pdf(), encoding: "utf8" }).split("\f").slice(0, -1);
    assert.match(sheets.join(""), /Inventory[^]*Findings[^]*The rent is agreed/);
    assert.deepEqual(sheets.filter((sheet) => sheet.trim() === ""), []);
  }));

test("a report on 10,000 files lists them all, and says what it leaves out", (t) => {
  const folder = path.join(scratch, "many");
  fs.mkdirSync(folder);
  const kinds = ["query.bin", "crashed.hrl", "laptop.fsvca", "plans.one", "README.md"];
  for (let i = 0; i < 10000; i++) fs.copyFileSync(path.join(samples, kinds[i % 5]), path.join(folder, `${i}`));
  return withPage(["scan", folder], async (page) => {
    t.diagnostic(`opened in ${await page.evaluate(() => Math.round(performance.now()))} ms`);
    assert.match(await shown(page), /no room for the answers of \d+ files[^]*Show the other 9500 rows/);
    await page.type("#sift input", "many/9999");
    assert.deepEqual(await names(page), [path.join(folder, "9999")]);
  });
});

test("text of the input stays text", () => {
  const markup = "</script><img src=x><!--";
  const message = fs.readFileSync(path.join(samples, "monday.hrl"));
  const named = path.join(scratch, '"><img src=x>.hrl');
  message.write("<b>x", 16, "latin1"); // the creator's four characters
  fs.writeFileSync(named, Buffer.concat([message, Buffer.from(markup)]));
  return withPage(["inspect", named], async (page) => {
    assert.equal(await page.$("img, .summary b, #tree b"), null);
    await enter(page, "/", markup);
    assert.match(await textOf(page, "#status"), /^Match 1 of 1/);
    assert.match(await textOf(page, ".summary"), /<b>x/);
  });
});

test("the largest cache of the corpus opens to its last byte", { skip: !process.env.SPECCTL_CORPUS }, (t) => {
  const folder = path.join(process.env.SPECCTL_CORPUS, "fsshttpb/cache");
  const files = fs.readdirSync(folder).map((name) => path.join(folder, name));
  const [largest] = files.sort((a, b) => fs.statSync(b).size - fs.statSync(a).size);
  return withPage(["inspect", largest], async (page) => {
    t.diagnostic(`opened in ${await page.evaluate(() => Math.round(performance.now()))} ms`);
    await enter(page, "g", fs.statSync(largest).size - 1);
    assert.notEqual(await textOf(page, "#bytes .selected"), "");
  });
});
