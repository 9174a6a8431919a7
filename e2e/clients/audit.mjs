// Runs graphql-http's audit of the GraphQL over HTTP specification.
import { auditServer } from "graphql-http";
import { report } from "./pipe.mjs";

/** @type {{ url: string, token: string }} */
const { url, token } = JSON.parse(process.argv[2] ?? "");

/** @type {typeof fetch} */
const withToken = (resource, options) => {
  const headers = new Headers(options?.headers);
  headers.set("Authorization", `Bearer ${token}`);
  return fetch(resource, { ...options, headers });
};

const results = await auditServer({ url, fetchFn: token ? withToken : fetch });
report({
  id: "audit",
  passed: results.filter(({ status }) => status === "ok").length,
  failed: results.flatMap((result) => (result.status === "ok" ? [] : [`${result.name}: ${result.reason}`])),
});
