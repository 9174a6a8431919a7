// How a script talks to the Go test that runs it.
import { createInterface } from "node:readline";

/**
 * Prints one line of JSON.
 * @param {object} message
 */
export function report(message) {
  console.log(JSON.stringify(message));
}

/**
 * Passes each line of input to handle. The script ends with its input, so it never outlives its test.
 * @param {(line: string) => void} [handle]
 */
export function listen(handle = () => {}) {
  createInterface({ input: process.stdin })
    .on("line", handle)
    .on("close", () => process.exit());
}

/**
 * Ends the script, which fails its test.
 * @param {unknown} cause
 */
export function fail(cause) {
  console.error(cause);
  process.exit(1);
}
