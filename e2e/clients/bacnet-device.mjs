// A BACnet device on a free loopback port. The library encodes and decodes; the objects are ours.
// It reports its port, and answers each command on its input with its state.
import { createSocket } from "node:dgram";
import bacnet from "@bacnet-js/client";
import { classId, deviceId, noSegmentation, pointAt, points, propertiesOf, same, vendorId } from "./bacnet-objects.mjs";
import { fail, listen, report } from "./pipe.mjs";

const { ApplicationTag: Tag, ErrorClass, ErrorCode, PropertyIdentifier: Property } = bacnet;

/** @typedef {import("./bacnet-objects.mjs").Point} Point */
/** @typedef {{address: string, process: number, confirmed: boolean}} Recipient */
/** @typedef {{errorClass: number, errorCode: number}} Refusal */

/** @type {Map<string, Recipient & {point: Point, expires: number}>} */
const subscriptions = new Map();
/** @type {Map<string, Recipient & {configured?: boolean}>} */
const recipients = new Map();
/** @type {{object: string, state: number, source: string}[]} */
const acknowledgements = [];
let lastStamp = 0;

// The library's own transport cannot take a free port. This one also stays on loopback.
const socket = createSocket("udp4").on("error", fail);
const client = new bacnet.default({
  transport: {
    open: () => socket.bind(0, "127.0.0.1", () => report({ port: socket.address().port })),
    getMaxPayload: () => 1476,
    /** @type {(event: string, handle: (data: Buffer, from: string) => void) => void} */
    on(event, handle) {
      if (event === "message") socket.on(event, (data, from) => handle(data, `${from.address}:${from.port}`));
    },
    /** @type {(data: Buffer, length: number, to: string) => void} */
    send(data, length, to) {
      const [host, port] = to.split(":");
      if (host?.startsWith("127.")) socket.send(data, 0, length, Number(port), host);
    },
  },
});

/** @type {(errorClass: number, errorCode: number) => Refusal} */
const refusal = (errorClass, errorCode) => ({ errorClass, errorCode });
const unknownObject = refusal(ErrorClass.OBJECT, ErrorCode.UNKNOWN_OBJECT);
const ignore = () => {};

/**
 * Serves a confirmed service. The library's types of its payloads are incomplete.
 * @param {Parameters<typeof client.on>[0]} service
 * @param {(payload: any, request: {sender: {address: string}, invokeId: number, ack: () => void}) => Refusal | void} handle
 */
function serve(service, handle) {
  client.on(service, (/** @type {any} */ { payload, header: { sender }, service, invokeId }) => {
    const refused = handle(payload, { sender, invokeId, ack: () => client.simpleAckResponse(sender, service, invokeId) });
    if (refused) client.errorResponse(sender, service, invokeId, refused.errorClass, refused.errorCode);
  });
}

/**
 * @param {import("./bacnet-objects.mjs").ObjectID} objectId
 * @param {{id: number, index: number}} property
 * @returns {import("./bacnet-objects.mjs").Value[] | Refusal}
 */
function read(objectId, { id, index }) {
  const properties = propertiesOf(objectId);
  const values = properties?.[id];
  if (!values) return properties ? refusal(ErrorClass.PROPERTY, ErrorCode.UNKNOWN_PROPERTY) : unknownObject;
  if (index === bacnet.ASN1_ARRAY_ALL) return values;
  if (index === 0) return [{ type: Tag.UNSIGNED_INTEGER, value: values.length }];
  if (index > values.length) return refusal(ErrorClass.PROPERTY, ErrorCode.INVALID_ARRAY_INDEX);
  return values.slice(index - 1, index);
}

const liveSubscriptions = () => [...subscriptions.values()].filter(({ expires }) => expires > Date.now());

/** @param {ReturnType<typeof liveSubscriptions>[number]} subscription */
function sendValue({ address, process, confirmed, point, expires }) {
  const left = Number.isFinite(expires) ? Math.ceil((expires - Date.now()) / 1000) : 0;
  const values = [Property.PRESENT_VALUE, Property.STATUS_FLAGS].map((id) => ({
    property: { id, index: bacnet.ASN1_ARRAY_ALL },
    value: point.properties[id] ?? [],
  }));
  if (confirmed) client.confirmedCOVNotification({ address }, point.id, process, deviceId.instance, left, values).catch(ignore);
  else client.unconfirmedCOVNotification({ address }, process, deviceId.instance, point.id, left, values);
}

/** @param {Point} point */
function changed(point) {
  for (const subscription of liveSubscriptions()) if (subscription.point === point) sendValue(subscription);
}

/** @type {(point: Point, toState: number, messageText: string) => void} */
function raise(point, toState, messageText) {
  const fromState = point.eventState;
  // The wire has hundredths of a second, and no two transitions may share a stamp.
  lastStamp = Math.max(lastStamp + 10, Math.floor(Date.now() / 10) * 10);
  point.eventState = toState;
  point.stamps.set(toState, lastStamp);
  for (const { address, process, confirmed } of recipients.values()) {
    const event = {
      processId: process,
      initiatingObjectId: deviceId,
      eventObjectId: point.id,
      timeStamp: { type: bacnet.TimeStamp.DATETIME, value: new Date(lastStamp) },
      notificationClass: classId.instance,
      priority: 100,
      eventType: point.tag === Tag.REAL ? bacnet.EventType.OUT_OF_RANGE : bacnet.EventType.CHANGE_OF_STATE,
      messageText,
      notifyType: bacnet.NotifyType.ALARM,
      ackRequired: toState !== 0,
      fromState,
      toState,
      outOfRangeExceedingValue: point.value,
      outOfRangeStatusFlags: point.flags,
      outOfRangeDeadband: 1,
      outOfRangeExceededLimit: 30,
      changeOfStateNewState: { type: bacnet.PropertyStates.UNSIGNED_VALUE, state: point.value },
      changeOfStateStatusFlags: point.flags,
    };
    if (confirmed) client.confirmedEventNotification({ address }, event).catch(ignore);
    else client.unconfirmedEventNotification({ address }, event);
  }
  changed(point);
}

client.on("whoIs", ({ header, payload: { lowLimit = 0, highLimit = Infinity } }) => {
  if (header && lowLimit <= deviceId.instance && deviceId.instance <= highLimit) {
    client.iAmResponse(header.sender, deviceId.instance, noSegmentation, vendorId);
  }
});

serve("readProperty", ({ objectId, property }, { sender, invokeId }) => {
  const result = read(objectId, property);
  if (!Array.isArray(result)) return result;
  client.readPropertyResponse(sender, invokeId, objectId, property, result);
});

serve("readPropertyMultiple", (payload, { sender, invokeId }) => {
  /** @type {{objectId: import("./bacnet-objects.mjs").ObjectID, properties: {id: number, index: number}[]}[]} */
  const specs = payload.properties;
  const results = specs.map(({ objectId, properties }) => ({
    objectId,
    values: properties.map((property) => {
      const result = read(objectId, property);
      return { property, value: Array.isArray(result) ? result : [{ value: { type: "BacnetError", ...result } }] };
    }),
  }));
  client.readPropertyMultipleResponse(sender, invokeId, results);
});

serve("writeProperty", ({ objectId, value: { property, value: [written], priority } }, { ack }) => {
  const point = pointAt(objectId);
  if (!point) return unknownObject;
  if (!point.priorities || property.id !== Property.PRESENT_VALUE) {
    return refusal(ErrorClass.PROPERTY, ErrorCode.WRITE_ACCESS_DENIED);
  }
  if (written.type !== Tag.NULL && written.type !== point.tag) return refusal(ErrorClass.PROPERTY, ErrorCode.INVALID_DATA_TYPE);
  point.priorities[(priority || 16) - 1] = written.type === Tag.NULL ? null : written.value;
  ack();
  changed(point);
});

serve("subscribeCov", (payload, { sender: { address }, ack }) => {
  const { subscriberProcessId: process, issueConfirmedNotifications: confirmed, lifetime } = payload;
  const point = pointAt(payload.monitoredObjectId);
  if (!point) return unknownObject;
  const key = [address, process, point.key].join();
  ack();
  if (payload.cancellationRequest) return void subscriptions.delete(key);
  const subscription = { address, process, confirmed, point, expires: lifetime ? Date.now() + lifetime * 1000 : Infinity };
  subscriptions.set(key, subscription);
  sendValue(subscription);
});

serve("addListElement", ({ objectId, property, values }, { ack }) => {
  if (!same(objectId, classId) || property.id !== Property.RECIPIENT_LIST) return unknownObject;
  const [, , , recipient, process, confirmed] = values;
  const mac = Buffer.from(recipient.value[1].value);
  const address = `${mac.subarray(0, 4).join(".")}:${mac.readUInt16BE(4)}`;
  recipients.set(address, { ...recipients.get(address), address, process: process.value, confirmed: confirmed.value });
  ack();
});

serve("alarmAcknowledge", ({ eventObjectId, eventStateAcknowledged: state, eventTimeStamp, acknowledgeSource }, { ack }) => {
  const point = pointAt(eventObjectId);
  if (!point) return unknownObject;
  if (point.stamps.get(state) !== Number(eventTimeStamp)) return refusal(ErrorClass.SERVICES, ErrorCode.INVALID_TIMESTAMP);
  acknowledgements.push({ object: point.key, state, source: acknowledgeSource });
  ack();
});

listen((line) => {
  const command = JSON.parse(line);
  const point = points.find(({ key }) => key === command.object);
  if (command.do === "set" && point) {
    point.fallback = command.value;
    changed(point);
  } else if (command.do === "raise" && point) {
    raise(point, command.state, command.message);
  } else if (command.do === "addRecipient") {
    recipients.set(command.address, { address: command.address, process: 1, confirmed: command.confirmed, configured: true });
  } else if (command.do === "reboot") {
    subscriptions.clear();
    for (const [address, { configured }] of recipients) if (!configured) recipients.delete(address);
  } else if (command.do !== "report") {
    fail(`cannot do ${line}`);
  }
  report({
    values: Object.fromEntries(points.map(({ key, value }) => [key, value])),
    priorities: Object.fromEntries(points.map(({ key, priorities }) => [key, priorities])),
    subscriptions: liveSubscriptions().length,
    recipients: recipients.size,
    acknowledgements,
  });
});
