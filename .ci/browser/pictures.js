// Makes the README's pictures. SPECCTL names the program.
const { execFileSync, spawnSync } = require("node:child_process");
const path = require("node:path");
const puppeteer = require("puppeteer-core");

const root = path.join(__dirname, "../..");
const colours = { 32: "#86dd9b", 35: "#e5a3f0", 36: "#6fd3f2", 94: "#a0b6ff" };

function specctl(...args) {
  const env = { ...process.env, COLUMNS: "100" };
  return spawnSync(process.env.SPECCTL, args, { cwd: path.join(root, "testdata"), env, encoding: "utf8" }).stdout;
}

function terminal(text) {
  const style = (code) => ({ 1: "font-weight:bold", 2: "color:#7d8695" })[code] ?? `color:${colours[code]}`;
  const body = text
    .replaceAll("&", "&amp;")
    .replaceAll("<", "&lt;")
    .replace(/\x1b\[(0|22)m/g, "</span>")
    .replace(/\x1b\[(\d+)m/g, (_, code) => `<span style="${style(code)}">`);
  return `<pre style="display:inline-block;margin:0;padding:14px;background:#15171c;color:#dde1e8;
    font:14px/18px 'DejaVu Sans Mono',monospace">${body}</pre>`;
}

async function main() {
  const executablePath = execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
  const browser = await puppeteer.launch({ executablePath, pipe: true, args: ["--no-sandbox"] });
  const page = await browser.newPage();
  await page.setViewport({ width: 1300, height: 660 });

  const dump = specctl("inspect", "query.bin", "-o", "hexdump", "--color", "always").split("\n").slice(0, 22);
  await page.setContent(terminal(["$ specctl inspect query.bin -o hexdump", ...dump].join("\n")));
  await (await page.$("pre")).screenshot({ path: path.join(root, "docs/images/hexdump.png") });

  const files = ["cache.fsd", "capture.saz", "crashed.hrl", "desk.one", "laptop.sdf", "monday.hrl", "scopes.csv", "sunday.img"];
  await page.setContent(specctl("scan", ...files, "-o", "html"));
  await page.screenshot({ path: path.join(root, "docs/images/page.png") });
  await browser.close();
}

main();
