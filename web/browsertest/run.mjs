// Runs the scenario that browser_test.go names, and fails it if the page throws, breaks its
// Content-Security-Policy, or sends anything to another origin.
import assert from "node:assert/strict";
import { chromium } from "playwright-core";
import { Playground } from "./playground.mjs";
import { scenarios } from "./scenarios.mjs";

/** @type {import("./playground.mjs").Settings} */
const settings = JSON.parse(process.argv[2] ?? "");
const scenario = scenarios[settings.scenario];
assert(scenario, `there is no scenario ${settings.scenario}`);

const browser = await chromium.launch({
  executablePath: settings.chromium,
  // Chromium's own calls home fail without a look-up.
  args: ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
});
try {
  const context = await browser.newContext({ baseURL: settings.url, viewport: { width: 1280, height: 800 } });
  // Only ends a scenario that hangs.
  context.setDefaultTimeout(60_000);
  const page = await context.newPage();

  /** @type {string[]} */
  const urls = [];
  /** @type {string[]} */
  const faults = [];
  context.on("request", (request) => urls.push(request.url()));
  page.on("websocket", (socket) => urls.push(socket.url()));
  page.on("pageerror", (error) => faults.push(String(error.stack)));
  await page.exposeFunction("reportFault", (/** @type {string} */ fault) => faults.push(fault));
  await page.addInitScript(
    `addEventListener("securitypolicyviolation", (e) => reportFault(e.violatedDirective + " refused " + e.blockedURI))`,
  );

  try {
    await scenario(new Playground(page, settings));
  } catch (error) {
    console.error("Faults:", faults, "\nThe page shows:\n", await page.locator("body").innerText());
    throw error;
  }

  assert.deepEqual(faults, []);
  assert.deepEqual(new Set(urls.map((url) => new URL(url).host)), new Set([new URL(settings.url).host]));
  assert.deepEqual(urls.filter((url) => /[?#]/.test(url)), [], "no URL may carry data");
} finally {
  await browser.close();
}
