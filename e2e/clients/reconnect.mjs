// Follows a point with graphql-ws as a long-lived application would: it logs in for each
// connection, resumes from its last cursor, and leaves it to the library when to reconnect.
import { createClient } from "graphql-ws";
import WebSocket from "ws";
import { fail, listen, report } from "./pipe.mjs";

/** @type {{ url: string, password: string, key: string }} */
const { url, password, key } = JSON.parse(process.argv[2] ?? "");

async function logIn() {
  const response = await fetch(url, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({
      query: `mutation($password: String!) { login(username: "admin", password: $password) { token } }`,
      variables: { password },
    }),
  });
  const { data } = /** @type {{ data: { login: { token: string } } }} */ (await response.json());
  return data.login.token;
}

let token = "";
const client = createClient({
  url: url.replace(/^http/, "ws"),
  webSocketImpl: WebSocket,
  connectionParams: async () => {
    token = await logIn();
    return { Authorization: `Bearer ${token}` };
  },
  retryWait: async () => {}, // The default waits for seconds.
  on: { closed: (event) => report({ id: "closed", code: /** @type {WebSocket.CloseEvent} */ (event).code, token }) },
});

// The library sends this same object each time that it subscribes again.
/** @type {{ key: string, after?: string }} */
const variables = { key };
const query = `subscription($key: String!, $after: Cursor) { pointChanged(keys: [$key], after: $after) { cursor value opening } }`;

listen();
client.subscribe(
  { query, variables },
  {
    /** @param {import("graphql").FormattedExecutionResult<{ pointChanged: { cursor: string } }>} result */
    next({ data, errors }) {
      if (!data) return fail(errors);
      variables.after = data.pointChanged.cursor;
      report({ id: "event", ...data.pointChanged, token });
    },
    error: fail,
    complete: () => fail("the subscription has ended"),
  },
);
