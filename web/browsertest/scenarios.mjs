// Each scenario gets a new browser and a new server.
import assert from "node:assert/strict";
import { dataOf } from "./playground.mjs";

const watchProbe = 'subscription Probe { pointChanged(keys: ["probe"]) { value } }';

/** @param {number | string} value */
const recordProbe = (value) => `mutation { recordSamples(samples: [{key: "probe", value: ${value}}]) { accepted } }`;

/** @type {Record<string, (ui: import("./playground.mjs").Playground) => Promise<void>>} */
export const scenarios = {
  async login(ui) {
    await ui.open();
    await ui.submit({ Username: "admin", Password: "not the password" });
    await ui.alerted(/password/i);
    assert.equal(await ui.secret(), undefined);

    await ui.submit({ Password: ui.settings.password });
    assert.equal(await ui.caller(), "admin in master");
    const token = await ui.secret();
    assert(token);
    await ui.type("query Me { me { name } }", { authorization: `Bearer ${token}` });
    assert.equal(dataOf(await ui.run()).me.name, "admin");
    const kept = await ui.page.evaluate(() => JSON.stringify(localStorage));
    assert(kept.includes("query Me"), "the history holds the operation");
    assert(!kept.includes(token) && !kept.includes(ui.settings.password), "a secret is in localStorage");

    await ui.page.reload();
    assert.equal(await ui.caller(), "admin in master");
    await ui.press("Log out");
    await ui.page.getByRole("dialog").waitFor();
    assert.equal(await ui.secret(), undefined);
    assert.equal((await ui.post(token, "{ me { name } }")).errors[0].extensions.code, "UNAUTHENTICATED");
  },

  // The server allows one failed login a day.
  async rateLimit(ui) {
    await ui.open();
    await ui.submit({ Username: "admin", Password: "not the password" });
    await ui.alerted(/password/i);
    await ui.submit({ Password: ui.settings.password });
    await ui.alerted(/too many .* try again in/);
    assert.equal(await ui.secret(), undefined);
  },

  async anonymous(ui) {
    await ui.open();
    await ui.press("Browse the schema without logging in");
    await ui.press("Show Documentation Explorer");
    await ui.page.getByRole("link", { name: "Subscription", exact: true }).click();
    await ui.page.getByRole("link", { name: "pointChanged" }).waitFor();
    assert.equal((await ui.run()).errors[0].extensions.code, "UNAUTHENTICATED");
    await ui.openTab("WatchPoints");
    assert.match(JSON.stringify((await ui.run()).errors), /4403|UNAUTHENTICATED/);

    const tabs = await ui.page.getByRole("tab").allInnerTexts();
    await ui.page.waitForFunction(() => localStorage.getItem("graphiql:tabState")?.includes('"activeTabIndex":2'));
    await ui.page.reload();
    await ui.press("Browse the schema without logging in");
    assert.deepEqual(await ui.page.getByRole("tab").allInnerTexts(), tabs);

    // Marks and dialogs are where GraphiQL could break the Content-Security-Policy.
    await ui.type("query Wrong { nothing }");
    await ui.page.locator(".CodeMirror-lint-mark-error").first().waitFor();
    await ui.press("Open settings dialog");
    await ui.press("Dark");
    assert.equal(await ui.page.evaluate(() => getComputedStyle(document.body).colorScheme), "dark");
  },

  // AddDevice is left out: it names a port that the test does not own.
  async examples(ui) {
    await ui.openAsAdmin();
    assert.match(JSON.stringify(dataOf(await ui.run()).points.edges), /"ahu\/supply-temp"/);

    await ui.openTab("WatchPoints");
    await ui.run();
    assert.equal(dataOf(await ui.result('"time": "')).pointChanged.key, "zone-3/co2");

    await ui.openTab("History");
    assert.equal(typeof dataOf(await ui.run()).point.history.samples[0].value, "number");

    await ui.openTab("WriteSetpoint");
    assert.equal(dataOf(await ui.run("WriteSetpoint")).writePoint.commands[0].value, 19.5);
    assert.deepEqual(dataOf(await ui.run("ReleaseSetpoint")).releasePoint.commands, []);

    await ui.openTab("Record");
    assert.equal(dataOf(await ui.run()).recordSamples.accepted, 2);

    await ui.openTab("AddRule");
    assert.equal(dataOf(await ui.run()).createAlarmRule.point.key, "zone-2/temp");

    await ui.asAdmin('mutation { createAlarmRule(input: {pointKey: "cold-store/temp", kind: HIGH_LIMIT, limit: 0}) { id } }');
    await ui.openTab("WatchAlarms");
    const { id } = dataOf(await ui.run()).alarmChanged.alarm;

    await ui.openTab("Alarms");
    assert(JSON.stringify(dataOf(await ui.run("Alarms"))).includes(`"${id}"`));
    await ui.page
      .locator(".graphiql-query-editor .CodeMirror")
      .evaluate((/** @type {any} */ { CodeMirror: e }, to) => e.setValue(e.getValue().replace('"0"', `"${to}"`)), id);
    assert.equal(dataOf(await ui.run("Acknowledge")).acknowledgeAlarm.acknowledgedBy, "admin");

    await ui.openTab("Building");
    assert.deepEqual(dataOf(await ui.run()).assets.edges[0].node.path, ["office", "plant-room", "ahu"]);
  },

  async subscription(ui) {
    await ui.asAdmin(recordProbe(1));
    await ui.openAsAdmin();
    await ui.type(watchProbe);
    assert.equal(dataOf(await ui.run()).pointChanged.value, 1);
    // A JavaScript number would round this one.
    await ui.asAdmin(recordProbe("9007199254740993"));
    await ui.result('"value": 9007199254740993');

    dataOf(await ui.post(await ui.secret(), "mutation { logout }"));
    await ui.alerted(/expired or was revoked/);
    assert.match(JSON.stringify(await ui.result("errors")), /4403|UNAUTHENTICATED/);
    assert.equal(await ui.secret(), undefined);
  },

  async realms(ui) {
    const annex = { "x-realm": "annex" };
    await ui.asAdmin('mutation { createRealm(input: {key: "annex", adminPassword: "annex password"}) { id } }');
    await ui.asAdmin(recordProbe(1));
    await ui.asAdmin(recordProbe(2), annex);
    await ui.openAsAdmin();

    await ui.type("query Stranger { me { name } }", { Authorization: "Bearer wrong" });
    assert.equal((await ui.run()).errors[0].extensions.code, "UNAUTHENTICATED");
    await ui.type("query Visit { me { realm } }", annex);
    assert.equal(dataOf(await ui.run()).me.realm, "annex");
    await ui.type(watchProbe, annex);
    assert.equal(dataOf(await ui.run()).pointChanged.value, 2);

    await ui.press("Log out");
    await ui.submit({ Username: "admin", Password: "annex password", "Realm (optional)": "annex" });
    assert.equal(await ui.caller(), "admin in annex");
  },

  async apiKey(ui) {
    const name = "<img src=x><b>bold</b>";
    const create = `mutation { createApiKey(input: {name: "${name}", scopes: ["points:read"]}) { secret } }`;
    const { secret } = (await ui.asAdmin(create)).createApiKey;
    await ui.asAdmin(recordProbe(1));
    await ui.open();
    await ui.press("API key");
    await ui.submit({ "API key": "hm_…" });
    await ui.alerted(/copy it again/i);
    await ui.submit({ "API key": ` ${secret} ` });
    assert.equal(await ui.caller(), `key:${name} in master`);

    await ui.type(watchProbe);
    const opened = ui.page.waitForEvent("websocket");
    assert.equal(dataOf(await ui.run()).pointChanged.value, 1);
    await Promise.all([(await opened).waitForEvent("close"), ui.press("Log out")]);
    assert.equal(dataOf(await ui.post(secret, "{ me { name } }")).me.name, `key:${name}`, "the key still works");
  },

  // The failures are staged in the browser, as a proxy or a dead network would give them.
  async failures(ui) {
    await ui.page.route("/healthz", (route) => route.abort());
    await ui.open();
    await ui.alerted(/does not answer/);
    await ui.page.unroute("/healthz");
    await ui.press("Try again");

    await ui.page.route("/graphql", (route) => route.fulfill({ status: 429, headers: { "Retry-After": "7" } }));
    await ui.submit({ Username: "admin", Password: ui.settings.password });
    await ui.alerted(/Try again in 7 s/);
    await ui.page.route("/graphql", (route) => route.fulfill({ json: { errors: [{ message: "<b>slow</b> down" }] } }));
    await ui.submit({});
    await ui.alerted(/<b>slow<\/b> down/);
    await ui.page.route("/graphql", (route) => route.fulfill({ status: 502, body: "<h1>Bad gateway</h1>" }));
    await ui.submit({});
    await ui.alerted(/HTTP 502/);
  },

  async setup(ui) {
    const password = "a first password";
    await ui.open();
    await ui.submit({ "Setup token": "wrong", "New password": password, "Repeat the password": "another" });
    await ui.alerted(/passwords differ/);
    await ui.submit({ "Repeat the password": password });
    await ui.alerted(/token/i);
    await ui.submit({ "Setup token": ui.settings.setupToken });
    assert.equal(await ui.caller(), "admin in master");
    assert.equal(dataOf(await ui.run()).points.totalCount, 0);

    await ui.press("Log out");
    await ui.submit({ Username: "admin", Password: password });
    assert.equal(await ui.caller(), "admin in master");
  },
};
