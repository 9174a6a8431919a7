import { type FormEvent, type InputHTMLAttributes, type ReactNode, useState } from "react";
import { messageOf } from "./http";

type FormProps = {
  action: string;
  /** Shown until the form has a failure of its own. */
  notice?: string;
  onSubmit(field: (name: string) => string): Promise<void>;
  children?: ReactNode;
};

/** A form that runs one request at a time, and shows why it failed. */
export function Form({ action, notice, onSubmit, children }: FormProps) {
  const [busy, setBusy] = useState(false);
  const [failure, setFailure] = useState<string>();

  async function submit(event: FormEvent<HTMLFormElement>) {
    event.preventDefault();
    if (busy) return;
    const data = new FormData(event.currentTarget);
    setBusy(true);
    setFailure(undefined);
    try {
      await onSubmit((name) => String(data.get(name) ?? ""));
    } catch (error) {
      setFailure(messageOf(error));
    } finally {
      setBusy(false);
    }
  }

  const message = failure ?? notice;
  return (
    <form method="post" onSubmit={submit}>
      {children}
      {message && <p role="alert">{message}</p>}
      <button className="action primary" aria-disabled={busy}>
        {action}
      </button>
    </form>
  );
}

export function Field({ label, ...input }: { label: string } & InputHTMLAttributes<HTMLInputElement>) {
  return (
    <label>
      {label}
      <input required autoCapitalize="none" spellCheck={false} {...input} />
    </label>
  );
}
