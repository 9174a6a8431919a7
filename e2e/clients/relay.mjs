// Runs the operations that it is sent, each through the client library that it names, and reports
// their results.
import * as sse from "graphql-sse";
import * as ws from "graphql-ws";
import { SubscriptionClient } from "subscriptions-transport-ws";
import WebSocket from "ws";
import { fail, listen, report } from "./pipe.mjs";

/** @typedef {{ next(result: unknown): void, error(cause: unknown): void, complete(): void }} Sink */

/** @type {{ url: string, token: string }} */
const { url, token } = JSON.parse(process.argv[2] ?? "");
const socketURL = url.replace(/^http/, "ws");
const credential = { Authorization: `Bearer ${token}` };

// None of them retries, so that a dropped connection shows.
const current = ws.createClient({ url: socketURL, webSocketImpl: WebSocket, connectionParams: credential, retryAttempts: 0 });
const legacy = new SubscriptionClient(socketURL, { connectionParams: credential, lazy: true }, WebSocket);
const events = sse.createClient({ url, headers: credential, retryAttempts: 0 });

/** @type {Record<string, (query: string, sink: Sink) => unknown>} */
const libraries = {
  "graphql-ws": (query, sink) => current.subscribe({ query }, sink),
  "subscriptions-transport-ws": (query, sink) => legacy.request({ query }).subscribe(sink),
  "graphql-sse": (query, sink) => events.subscribe({ query }, sink),
};

listen((line) => {
  /** @type {{ id: string, library: string, query: string }} */
  const { id, library, query } = JSON.parse(line);
  const run = libraries[library] ?? (() => fail(`there is no library ${library}`));
  run(query, {
    next: (result) => report({ id, result }),
    error: fail,
    complete: () => report({ id, complete: true }),
  });
});
