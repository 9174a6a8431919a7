// Subscriptions over graphql-transport-ws.
import { CloseCode, createClient } from "graphql-ws/client";
import { type HeaderValues, messageOf, type Operation } from "./http";
import { keepDigits } from "./json";
import { onSessionChange, recheck } from "./session";

type Observer = { next(result: object): void; complete(): void };

/**
 * Runs a subscription on a socket of its own, because a socket's headers are fixed when it opens.
 * A failure arrives as a last result with errors.
 */
export function stream(operation: Operation, headers: HeaderValues, observer: Observer): { unsubscribe(): void } {
  const client = createClient({
    url: `${location.origin.replace(/^http/, "ws")}/graphql`,
    connectionParams: headers,
    // To subscribe again without the last cursor would hide a gap.
    retryAttempts: 0,
    jsonMessageReviver: keepDigits,
  });
  // Logging out of an API key revokes nothing, so the server would go on sending.
  const stopWatching = onSessionChange(finish);
  const stop = client.subscribe(operation, {
    next: (result) => observer.next(result),
    error(error) {
      observer.next({ errors: Array.isArray(error) ? error : [{ message: explain(error) }] });
      finish();
      if (Array.isArray(error) || (error instanceof CloseEvent && error.code === CloseCode.Forbidden)) void recheck();
    },
    complete: finish,
  });

  let ended = false;
  function unsubscribe() {
    ended = true;
    stopWatching();
    stop();
  }
  function finish() {
    if (ended) return;
    unsubscribe();
    observer.complete();
  }
  return { unsubscribe };
}

function explain(error: unknown): string {
  if (error instanceof CloseEvent) {
    const reason = error.reason ? `${error.code}: ${error.reason}` : error.code;
    const advice = error.code === CloseCode.Forbidden ? "Log in, and run it again." : "Run it again to reconnect.";
    return `The subscription was closed (${reason}). ${advice}`;
  }
  if (error instanceof Event) return "The WebSocket failed. Check that the server is running, and that any proxy passes WebSockets.";
  return messageOf(error);
}
