import { GraphiQL } from "graphiql";
import { useEffect, useState, useSyncExternalStore } from "react";
import { exampleTabs } from "./examples";
import { fetcher } from "./fetcher";
import { Form } from "./Form";
import { LoginDialog } from "./LoginDialog";
import { type Caller, currentSession, logOut, onSessionChange, start } from "./session";
import { SetupForm } from "./SetupForm";
import { storage } from "./storage";

export function App() {
  const session = useSyncExternalStore(onSessionChange, currentSession);
  // Closing the login holds for this session only, so a logout or an expiry opens it again.
  const [dismissed, setDismissed] = useState<typeof session>();
  useEffect(() => void start(), []);

  return (
    <>
      <header className="bar">
        <img src="/playground/icon.svg" alt="" width="24" height="24" />
        <h1>
          fieldgraph <span>playground</span>
        </h1>
        <a href="/playground/licenses.txt" target="_blank">
          Licences
        </a>
        {session.state === "active" && <Account caller={session.caller} />}
        {session.state === "anonymous" && (
          <button className="action primary" onClick={() => setDismissed(undefined)}>
            Log in
          </button>
        )}
      </header>
      <main>
        {session.state === "unreachable" && (
          <section className="card">
            <h2>The playground could not start</h2>
            <Form action="Try again" notice={session.notice} onSubmit={start} />
          </section>
        )}
        {session.state === "uninitialized" && <SetupForm />}
        {(session.state === "anonymous" || session.state === "active") && (
          <GraphiQL
            fetcher={fetcher}
            storage={storage}
            defaultTabs={exampleTabs}
            defaultQuery={"# Ctrl-Space completes, and Ctrl-Enter runs.\n"}
            shouldPersistHeaders={false}
          />
        )}
      </main>
      {session.state === "anonymous" && dismissed !== session && (
        <LoginDialog notice={session.notice} onClose={() => setDismissed(session)} />
      )}
    </>
  );
}

function Account({ caller }: { caller: Caller }) {
  return (
    <>
      <p role="status" title={caller.roles.length > 0 ? `Roles: ${caller.roles.join(", ")}` : undefined}>
        <strong>{caller.name}</strong> in {caller.realm}
      </p>
      <button className="action" onClick={() => void logOut()}>
        Log out
      </button>
    </>
  );
}
