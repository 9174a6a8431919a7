import addAlarmRule from "./add-alarm-rule.graphql";
import addDevice from "./add-device.graphql";
import alarms from "./alarms.graphql";
import building from "./building.graphql";
import history from "./history.graphql";
import points from "./points.graphql";
import recordSamples from "./record-samples.graphql";
import setpoint from "./setpoint.graphql";
import watchAlarms from "./watch-alarms.graphql";
import watchPoints from "./watch-points.graphql";

/** The tabs of a first visit, in order. */
export const exampleTabs = [
  points,
  history,
  watchPoints,
  watchAlarms,
  setpoint,
  recordSamples,
  addDevice,
  addAlarmRule,
  alarms,
  building,
].map((query) => ({ query }));
