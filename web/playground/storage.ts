// Where GraphiQL keeps its tabs, history and settings: localStorage, with two corrections.
import type { GraphiQLProps } from "graphiql";

const prefix = "graphiql:";

export const storage: NonNullable<GraphiQLProps["storage"]> = {
  getItem(key) {
    // GraphiQL saves these two only after an edit, and opens an empty tab on a reload without them.
    if (key === `${prefix}query`) return activeTab()?.query ?? null;
    if (key === `${prefix}variables`) return activeTab()?.variables ?? null;
    return localStorage.getItem(key);
  },
  setItem(key, value) {
    const isHistory = key === `${prefix}queries` || key === `${prefix}favorites`;
    localStorage.setItem(key, isHistory ? JSON.stringify(JSON.parse(value), withoutCredentials) : value);
  },
  removeItem: (key) => localStorage.removeItem(key),
  clear: () => ownKeys().forEach((key) => localStorage.removeItem(key)),
  get length() {
    return ownKeys().length;
  },
};

// History records the headers of each run, which would put a typed-in credential on disk.
function withoutCredentials(key: string, value: unknown): unknown {
  return key === "headers" && /authorization/i.test(String(value)) ? undefined : value;
}

function activeTab(): { query: string | null; variables: string | null } | undefined {
  try {
    const { tabs, activeTabIndex } = JSON.parse(localStorage.getItem(`${prefix}tabState`) ?? "");
    return tabs[activeTabIndex];
  } catch {
    return undefined;
  }
}

function ownKeys(): string[] {
  return Object.keys(localStorage).filter((key) => key.startsWith(prefix));
}
