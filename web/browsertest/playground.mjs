// What a user can do on the page, and a second client for what happens behind their back.
import assert from "node:assert/strict";

/** @typedef {{scenario: string, chromium: string, url: string, password: string, setupToken: string}} Settings */

export class Playground {
  /**
   * @param {import("playwright-core").Page} page
   * @param {Settings} settings
   */
  constructor(page, settings) {
    this.page = page;
    this.settings = settings;
  }

  async open() {
    await this.page.goto("/playground");
  }

  /** @param {Record<string, string>} fields by label */
  async submit(fields) {
    for (const [label, value] of Object.entries(fields)) await this.page.getByLabel(label, { exact: true }).fill(value);
    await this.page.locator("form button").click();
  }

  /** @param {string} name */
  async press(name) {
    await this.page.getByRole("button", { name, exact: true }).click();
  }

  async openAsAdmin() {
    await this.open();
    await this.submit({ Username: "admin", Password: this.settings.password });
    assert.equal(await this.caller(), "admin in master");
  }

  caller() {
    return this.page.locator("header").getByRole("status").innerText();
  }

  /** @param {RegExp} text */
  async alerted(text) {
    await this.page.getByRole("alert").filter({ hasText: text }).waitFor();
  }

  /** @param {string} title */
  async openTab(title) {
    await this.press(title);
    await this.#parsed(title);
  }

  /**
   * Replaces the present tab's operation, which must have a new name, and its headers.
   * @param {string} query
   * @param {Record<string, string>} [headers]
   */
  async type(query, headers) {
    const setValue = (/** @type {any} */ element, /** @type {string} */ text) => element.CodeMirror.setValue(text);
    await this.page.locator(".graphiql-editor-tool .CodeMirror").nth(1).evaluate(setValue, JSON.stringify(headers ?? {}));
    await this.page.locator(".graphiql-query-editor .CodeMirror").evaluate(setValue, query);
    await this.#parsed(query.split(/\W/)[1]);
  }

  /**
   * Runs the tab's operation, or the named one of several, and returns its first result.
   * @param {string} [operation]
   */
  async run(operation) {
    await this.page.locator(".result-window .CodeMirror").evaluate((/** @type {any} */ e) => e.CodeMirror.setValue(""));
    await this.page.locator(".graphiql-execute-button").click();
    if (operation) await this.page.getByRole("menuitem", { name: operation, exact: true }).click();
    return this.result("{");
  }

  /**
   * Waits for a result that holds the text. The editor is asked, as it draws only what is in view.
   * @param {string} text
   */
  async result(text) {
    const shown = await this.page.waitForFunction((wanted) => {
      const value = /** @type {any} */ (document.querySelector(".result-window .CodeMirror"))?.CodeMirror.getValue();
      return value?.includes(wanted) && value;
    }, text);
    return JSON.parse(await shown.jsonValue());
  }

  /** @returns {Promise<string | undefined>} */
  secret() {
    return this.page.evaluate(() => JSON.parse(sessionStorage.getItem("fieldgraph:credential") ?? "{}").secret);
  }

  /**
   * Posts an operation from outside the page.
   * @param {string | undefined} secret
   * @param {string} query
   * @param {Record<string, string>} [headers]
   */
  async post(secret, query, headers) {
    const response = await fetch(`${this.settings.url}/graphql`, {
      method: "POST",
      headers: { "Content-Type": "application/json", ...(secret && { Authorization: `Bearer ${secret}` }), ...headers },
      body: JSON.stringify({ query }),
    });
    return response.json();
  }

  /**
   * Like post, with a login of its own, and for an operation that must succeed.
   * @param {string} query
   * @param {Record<string, string>} [headers]
   */
  async asAdmin(query, headers) {
    const login = `mutation { login(username: "admin", password: ${JSON.stringify(this.settings.password)}) { token } }`;
    this.#adminToken ??= dataOf(await this.post(undefined, login)).login.token;
    return dataOf(await this.post(this.#adminToken, query, headers));
  }

  /** @type {string | undefined} */
  #adminToken;

  /**
   * GraphiQL learns of an edit a moment after it; until then it would run the old operation's name.
   * @param {string | undefined} name
   */
  async #parsed(name) {
    await this.page.waitForFunction((wanted) => {
      const editor = /** @type {any} */ (document.querySelector(".graphiql-query-editor .CodeMirror"))?.CodeMirror;
      return editor?.operationName === wanted;
    }, name);
  }
}

/** @param {{data?: any, errors?: unknown}} result */
export function dataOf(result) {
  assert.equal(result.errors, undefined, JSON.stringify(result.errors));
  return result.data;
}
