// Carries GraphiQL's operations to the server, with the credential added.
import type { GraphiQLProps } from "graphiql";
import { getOperationAST, parse } from "graphql";
import { type HeaderValues, messageOf, type Operation, post } from "./http";
import { authorization, recheck } from "./session";
import { stream } from "./stream";

type Fetcher = GraphiQLProps["fetcher"];

export const fetcher: Fetcher = (operation, options) => {
  const headers = withCredential(options?.headers ?? {});
  const result = isSubscription(operation)
    ? { subscribe: (observer: Parameters<typeof stream>[2]) => stream(operation, headers, observer) }
    : request(operation, headers);
  // GraphiQL's types ask for error objects and for overloads of subscribe that it never uses.
  return result as ReturnType<Fetcher>;
};

async function request(operation: Operation, headers: HeaderValues) {
  try {
    const result = await post(operation, headers);
    if (result.errors?.some((error) => error.extensions?.code === "UNAUTHENTICATED")) void recheck();
    return result;
  } catch (error) {
    // GraphiQL would print a thrown error with its stack.
    return { errors: [{ message: messageOf(error) }] };
  }
}

// The user's own Authorization wins. Names get their usual case, as a socket's payload is plain JSON.
function withCredential(typed: Record<string, unknown>): HeaderValues {
  const headers = authorization();
  for (const [name, value] of Object.entries(typed)) {
    headers[name.toLowerCase().replace(/(^|-)[a-z]/g, (start) => start.toUpperCase())] = String(value);
  }
  return headers;
}

function isSubscription({ query, operationName }: Operation): boolean {
  try {
    return getOperationAST(parse(query), operationName)?.operation === "subscription";
  } catch {
    return false; // The server names the syntax error.
  }
}
