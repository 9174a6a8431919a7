// Each paragraph is one function, which a script includes if it needs it. A block's function takes
// its parameters, its inputs, and its state, which it may change. Times are in milliseconds.

function point_read({ pointKey }) { return read(pointKey); }

function constant({ value }) { return value; }

function add(_, { a, b }) { return number(a) + number(b); }

function sub(_, { a, b }) { return number(a) - number(b); }

function mul(_, { a, b }) { return number(a) * number(b); }

function div(_, { a, b }) {
  const dividend = number(a), divisor = number(b);
  return divisor === 0 ? 0 : dividend / divisor;
}

function min(_, { a, b }) { return Math.min(number(a), number(b)); }

function max(_, { a, b }) { return Math.max(number(a), number(b)); }

function abs(_, { value }) { return Math.abs(number(value)); }

function clamp(_, { value, min, max }) { return within(number(value), number(min), number(max)); }

// One false input decides, even if the other is not known.
function and(_, { a, b }) { return a === null ? truth(b) && truth(a) : truth(a) && truth(b); }

// One true input decides, even if the other is not known.
function or(_, { a, b }) { return a === null ? truth(b) || truth(a) : truth(a) || truth(b); }

function not(_, { value }) { return !truth(value); }

function xor(_, { a, b }) { return truth(a) !== truth(b); }

function gt(_, { a, b }) { return number(a) > number(b); }

function lt(_, { a, b }) { return number(a) < number(b); }

function gte(_, { a, b }) { return number(a) >= number(b); }

function lte(_, { a, b }) { return number(a) <= number(b); }

function eq(_, { a, b }) { return plain(a) === plain(b); }

function neq(_, { a, b }) { return plain(a) !== plain(b); }

function select(_, { condition, if_true, if_false }) { return known(truth(condition) ? if_true : if_false); }

function delay_on({ period }, { value }, state) {
  if (truth(value)) return (state.on ||= elapsed(state, period));
  delete state.on;
  delete state.since;
  return false;
}

function delay_off({ period }, { value }, state) {
  if (!truth(value)) return (state.on = !!state.on && !elapsed(state, period));
  delete state.since;
  return (state.on = true);
}

function moving_average({ period }, { value }, state) {
  const latest = number(value), before = state.average ?? latest;
  return (state.average = before + Math.min(1, 2 / (period / 1000 + 1)) * (latest - before));
}

// Per second, since the newest mark that is a period old. Marks are an eighth of a period apart.
function rate_of_change({ period }, { value }, state) {
  const latest = number(value), marks = (state.marks ?? []).filter((mark) => mark.at <= now);
  if (marks.length === 0 || now - marks[marks.length - 1].at >= period / 8) marks.push({ at: now, value: latest });
  while (marks.length > 1 && now - marks[1].at >= period) marks.shift();
  state.marks = marks;
  const rate = marks[0].at === now ? 0 : (latest - marks[0].value) / ((now - marks[0].at) / 1000);
  if (rate !== 0) graph_wake(now + period);
  return rate;
}

// The integral grows only as far as the output can follow it, so it does not wind up.
function pid({ kp, ki, kd, outputMin, outputMax }, { process_variable, setpoint }, state) {
  const error = number(setpoint) - number(process_variable);
  const direct = kp * error + kd * (error - (state.error ?? error));
  const before = ki === 0 ? 0 : within(state.integral ?? 0, Math.min(outputMin, 0), Math.max(outputMax, 0));
  state.error = error;
  state.integral = within(before + ki * error, Math.min(before, outputMin - direct), Math.max(before, outputMax - direct));
  return within(direct + state.integral, outputMin, outputMax);
}

function latch(_, { set, reset }, state) { return (state.on = !truth(reset) && (state.on || truth(set))); }

function one_shot(_, { trigger }, state) {
  const before = state.high;
  state.high = truth(trigger);
  return state.high && !before;
}

function scale({ inMin, inMax, outMin, outMax }, { value }) {
  const scaled = outMin + ((number(value) - inMin) * (outMax - outMin)) / (inMax - inMin);
  return within(scaled, Math.min(outMin, outMax), Math.max(outMin, outMax));
}

function ramp_limit({ maxRate }, { value }, state) {
  const target = number(value), before = state.value ?? target;
  return (state.value = within(target, before - maxRate, before + maxRate));
}

function point_write({ pointKey, priority }, { value }) { write(pointKey, known(value), priority); }

function virtual_point({ pointKey }, { value }) { graph_record(pointKey, known(value)); }

function alarm_trigger({ pointKey, message, severity }, { condition }) {
  if (truth(condition)) alarm(pointKey, message, severity);
}

function log_value({ prefix }, { value }) { log(prefix ? prefix + ": " + known(value) : known(value)); }

// The code stays text until here, and is then given a scope that holds nothing of this script. Its
// result is what it returns, or else out, or else its last expression.
function custom_script({ code }, { in1, in2, in3 }) {
  const evaluate = new Function("in1, in2, in3, $source", '"use strict"; let out, $out; const $last = eval($source); return [$out, $last];');
  let returns = false;
  try { evaluate(0, 0, 0, "throw 0;" + code); } catch (thrown) { returns = thrown !== 0; }
  const body = returns ? "(function () {" + code + "\n;return out; })()" : code;
  const [out, last] = evaluate(known(in1), known(in2), known(in3), body + "\n;var $kept = ($out = out);");
  const result = returns ? (last === undefined ? out : last) : (out === undefined ? last ?? 0 : out);
  if (result === null) unusable("the result is null");
  if (typeof result === "object" || typeof result === "function") throw new TypeError("out must be a number, a boolean or a text");
  return result ?? 0;
}

// Keeps a custom script from changing what the other blocks rely on.
function isolate() {
  for (const name of ["enter", "leave", "skip", "record", "wake"]) delete globalThis["graph_" + name];
  for (const shared of [Object, Function, Array, String]) Object.freeze(shared.prototype);
  for (const shared of [Math, globalThis]) Object.freeze(shared);
}
