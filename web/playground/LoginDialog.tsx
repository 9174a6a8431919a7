import { useEffect, useRef, useState } from "react";
import { Field, Form } from "./Form";
import { logIn, logInWithKey } from "./session";

export function LoginDialog({ notice, onClose }: { notice?: string; onClose(): void }) {
  const dialog = useRef<HTMLDialogElement>(null);
  const [withKey, setWithKey] = useState(false);
  useEffect(() => dialog.current?.showModal(), []);
  useEffect(() => dialog.current?.querySelector("input")?.focus(), [withKey]);

  return (
    <dialog ref={dialog} className="card" aria-labelledby="login-title" onClose={onClose}>
      <h2 id="login-title">Log in to fieldgraph</h2>
      <div className="switch">
        <button aria-pressed={!withKey} onClick={() => setWithKey(false)}>
          Password
        </button>
        <button aria-pressed={withKey} onClick={() => setWithKey(true)}>
          API key
        </button>
      </div>
      {withKey ? (
        <Form key="key" action="Log in" notice={notice} onSubmit={(field) => logInWithKey(field("key").trim())}>
          <Field label="API key" name="key" type="password" autoComplete="off" placeholder="hm_…" />
        </Form>
      ) : (
        <Form
          key="password"
          action="Log in"
          notice={notice}
          onSubmit={(field) => logIn(field("username").trim(), field("password"), field("realm").trim())}
        >
          <Field label="Username" name="username" autoComplete="username" />
          <Field label="Password" name="password" type="password" autoComplete="current-password" />
          <Field label="Realm (optional)" name="realm" placeholder="master" required={false} />
        </Form>
      )}
      <button className="quiet" onClick={() => dialog.current?.close()}>
        Browse the schema without logging in
      </button>
    </dialog>
  );
}
