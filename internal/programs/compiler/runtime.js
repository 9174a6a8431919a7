"use strict";
const { graph_enter, graph_leave, graph_skip, graph_record, graph_wake } = globalThis;
const now = Date.now();

// A value that is not known is null. A block that needs one is skipped, and gives null in turn.
function block(key, evaluate, params, inputs) {
  const state = graph_enter(key);
  try {
    const output = evaluate(params, inputs, state);
    if (typeof output === "number" && !isFinite(output)) unusable("the result is " + output);
    graph_leave(output, state);
    return output;
  } catch (error) {
    if (!String(error?.message).startsWith("no usable value")) throw error;
    graph_skip(error.message);
    return null;
  }
}

function unusable(why) { throw new Error("no usable value: " + why); }
function known(value) { return value ?? unusable("an input is not known"); }
function number(value) { return typeof value === "string" ? unusable("an input is a text") : +known(value); }
function truth(value) { return number(value) !== 0; }
function plain(value) { return typeof value === "string" ? value : number(value); }
function within(value, low, high) { return Math.max(low, Math.min(high, value)); }

// Whether the period has passed since state.since. If not, the program is woken when it has.
function elapsed(state, period) {
  state.since = Math.min(state.since ?? now, now);
  if (now < state.since + period) graph_wake(state.since + period);
  return now >= state.since + period;
}
