import { Field, Form } from "./Form";
import { setUp } from "./session";

export function SetupForm() {
  async function submit(field: (name: string) => string) {
    // Setup happens once, so a slip of the finger would lock the only user out.
    if (field("password") !== field("repeated")) throw new Error("The two passwords differ. Type them again.");
    await setUp(field("password"), field("token").trim());
  }

  return (
    <section className="card">
      <h2>Set up this server</h2>
      <p>
        Choose a password for the user <strong>admin</strong>. To show that the server is yours, copy the{" "}
        <code>setup_token</code> from its log.
      </p>
      <Form action="Set up and log in" onSubmit={submit}>
        <Field label="Setup token" name="token" autoComplete="off" autoFocus />
        {/* Tells a password manager whose password this is. */}
        <input hidden readOnly autoComplete="username" value="admin" />
        <Field label="New password" name="password" type="password" autoComplete="new-password" placeholder="At least 8 characters" />
        <Field label="Repeat the password" name="repeated" type="password" autoComplete="new-password" />
      </Form>
    </section>
  );
}
