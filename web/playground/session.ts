// Who is logged in. The secret stays in this module and in sessionStorage, out of GraphiQL's reach.
import { call, type HeaderValues, isInitialized, messageOf, Refusal } from "./http";

export type Caller = { name: string; realm: string; roles: string[] };

export type Session =
  | { state: "loading" }
  | { state: "unreachable"; notice: string }
  | { state: "uninitialized" }
  | { state: "anonymous"; notice?: string }
  | { state: "active"; caller: Caller };

type Credential = { secret: string; isKey: boolean };
type Login = { token: string; me: Caller };

const storageKey = "fieldgraph:credential";
const me = "me { name realm roles }";

let session: Session = { state: "loading" };
const listeners = new Set<() => void>();

export function currentSession(): Session {
  return session;
}

/** Calls the listener after each change of the session, until the returned function is called. */
export function onSessionChange(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

/** The header that carries the credential, if there is one. */
export function authorization(): HeaderValues {
  const credential = stored();
  return credential ? bearer(credential.secret) : {};
}

/** Finds out where a freshly loaded page stands. */
export async function start(): Promise<void> {
  try {
    if (!(await isInitialized())) return leave({ state: "uninitialized" });
    const credential = stored();
    if (!credential) return leave({ state: "anonymous" });
    enter(credential, await whoIs(credential.secret));
  } catch (error) {
    if (isRejection(error)) expire();
    else change({ state: "unreachable", notice: messageOf(error) });
  }
}

export async function setUp(password: string, setupToken: string): Promise<void> {
  const { setup } = await call<{ setup: Login }>({
    query: `mutation ($password: String!, $setupToken: String) {
      setup(password: $password, setupToken: $setupToken) { token ${me} }
    }`,
    variables: { password, setupToken },
  }).catch(async (error: unknown) => {
    // Someone else may have been first, and then no token will ever do.
    if (await isInitialized()) leave({ state: "anonymous", notice: "This server has been set up meanwhile. Log in." });
    throw error;
  });
  enter({ secret: setup.token, isKey: false }, setup.me);
}

export async function logIn(username: string, password: string, realm: string): Promise<void> {
  const { login } = await call<{ login: Login }>({
    query: `mutation ($username: String!, $password: String!, $realm: String) {
      login(username: $username, password: $password, realm: $realm) { token ${me} }
    }`,
    variables: { username, password, realm: realm || null },
  });
  enter({ secret: login.token, isKey: false }, login.me);
}

export async function logInWithKey(secret: string): Promise<void> {
  if (!/^[!-~]+$/.test(secret)) throw new Refusal("An API key has no spaces or special characters. Copy it again.");
  enter({ secret, isKey: true }, await whoIs(secret));
}

/** Ends a login on the server too. An API key is only forgotten: other programs may be using it. */
export async function logOut(): Promise<void> {
  const credential = stored();
  // Streams end first, so that the server's closing them does not read as an expiry.
  leave(session);
  let notice: string | undefined;
  try {
    if (credential && !credential.isKey) await call({ query: "mutation { logout }" }, bearer(credential.secret));
  } catch (error) {
    if (!isRejection(error)) notice = `Logged out here, but the server did not end the login: ${messageOf(error)}`;
  }
  change({ state: "anonymous", notice });
}

/**
 * Asks whether the credential still holds, after an operation was refused. The refusal alone does
 * not tell: the user may have sent an Authorization header of their own.
 */
export async function recheck(): Promise<void> {
  const credential = stored();
  if (!credential) return;
  const rejected = await whoIs(credential.secret).then(() => false, isRejection);
  if (rejected && stored()?.secret === credential.secret) expire();
}

async function whoIs(secret: string): Promise<Caller> {
  return (await call<{ me: Caller }>({ query: `{ ${me} }` }, bearer(secret))).me;
}

function bearer(secret: string): HeaderValues {
  return { Authorization: `Bearer ${secret}` };
}

function isRejection(error: unknown): boolean {
  return error instanceof Refusal && error.code === "UNAUTHENTICATED";
}

function stored(): Credential | null {
  return JSON.parse(sessionStorage.getItem(storageKey) ?? "null");
}

function enter(credential: Credential, caller: Caller): void {
  sessionStorage.setItem(storageKey, JSON.stringify(credential));
  change({ state: "active", caller });
}

function expire(): void {
  leave({ state: "anonymous", notice: "Your login has expired or was revoked. Log in again." });
}

function leave(next: Session): void {
  sessionStorage.removeItem(storageKey);
  change(next);
}

function change(next: Session): void {
  session = next;
  for (const listener of listeners) listener();
}
