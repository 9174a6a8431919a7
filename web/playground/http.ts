// Requests to the server over HTTP.
import type { FormattedExecutionResult } from "graphql";
import { keepDigits } from "./json";

export type Operation = {
  query: string;
  variables?: Record<string, unknown>;
  operationName?: string | null;
};

export type HeaderValues = Record<string, string>;

/** A failure whose message is fit to show. The code is the server's, if it gave one. */
export class Refusal extends Error {
  constructor(
    message: string,
    readonly code?: unknown,
  ) {
    super(message);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Whether an administrator's password has been set. */
export async function isInitialized(): Promise<boolean> {
  const response = await send("/healthz", { cache: "no-store" });
  const health = (await bodyOf(response)) as { initialized?: boolean } | undefined;
  if (typeof health?.initialized !== "boolean") throw unexpected(response);
  return health.initialized;
}

/** Posts an operation, and returns the server's answer with any errors in it. */
export async function post<Data>(operation: Operation, values: HeaderValues): Promise<FormattedExecutionResult<Data>> {
  const headers = new Headers({ Accept: "application/json", "Content-Type": "application/json" });
  for (const [name, value] of Object.entries(values)) headers.set(name, value);
  const response = await send("/graphql", { method: "POST", headers, body: JSON.stringify(operation) });
  const result = (await bodyOf(response)) as FormattedExecutionResult<Data> | undefined;
  if (!result?.data && !Array.isArray(result?.errors)) throw unexpected(response);
  return result;
}

/** Posts an operation, and returns its data or throws its first error. */
export async function call<Data>(operation: Operation, headers: HeaderValues = {}): Promise<Data> {
  const { data, errors } = await post<Data>(operation, headers);
  if (data && !errors?.length) return data;
  throw new Refusal(errors?.[0]?.message ?? "The server sent no data.", errors?.[0]?.extensions?.code);
}

async function send(path: string, init: RequestInit): Promise<Response> {
  try {
    return await fetch(path, init);
  } catch {
    throw new Refusal("The server does not answer. Check that it is running, and try again.");
  }
}

// A proxy in front of the server may answer with a page of its own.
async function bodyOf(response: Response): Promise<unknown> {
  try {
    return JSON.parse(await response.text(), keepDigits);
  } catch {
    return undefined;
  }
}

function unexpected(response: Response): Refusal {
  if (response.status !== 429) return new Refusal(`The server gave an unexpected answer (HTTP ${response.status}).`);
  const seconds = Number(response.headers.get("Retry-After"));
  return new Refusal(`Too many requests. Try again ${seconds > 0 ? `in ${seconds} s` : "later"}.`);
}
