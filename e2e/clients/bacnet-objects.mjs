// The objects of the device in bacnet-device.mjs.
import bacnet from "@bacnet-js/client";

const { ApplicationTag: Tag, ObjectType, PropertyIdentifier: Property } = bacnet;

/** @typedef {import("@bacnet-js/client").BACNetObjectID} ObjectID */
/** @typedef {import("@bacnet-js/client").BACNetAppData} Value */
/** @typedef {Record<number, Value[] | undefined>} Properties */

export const deviceId = { type: ObjectType.DEVICE, instance: 1234 };
export const classId = { type: ObjectType.NOTIFICATION_CLASS, instance: 1 };
export const vendorId = 555;
export const noSegmentation = 3;

/** @type {(type: import("@bacnet-js/client").ApplicationTag, ...values: unknown[]) => Value[]} */
const typed = (type, ...values) => values.map((value) => ({ type, value }));
/** @type {(...texts: string[]) => Value[]} */
const text = (...texts) => typed(Tag.CHARACTER_STRING, ...texts);

export class Point {
  /** @type {(number | null)[] | undefined} */
  priorities;
  eventState = 0;
  /**
   * The time stamp of the last transition to each state.
   * @type {Map<number, number>}
   */
  stamps = new Map();

  /**
   * @param {string} key
   * @param {ObjectID} id
   * @param {import("@bacnet-js/client").ApplicationTag} tag
   * @param {number} fallback The value while no priority is held.
   * @param {Properties} fixed
   */
  constructor(key, id, tag, fallback, fixed) {
    this.key = key;
    this.id = id;
    this.tag = tag;
    this.fallback = fallback;
    this.fixed = fixed;
    if (id.type !== ObjectType.ANALOG_INPUT) this.priorities = Array(16).fill(null);
  }

  get value() {
    return this.priorities?.find((command) => command !== null) ?? this.fallback;
  }

  get flags() {
    return { bitsUsed: 4, value: [this.eventState === 0 ? 0 : 1] };
  }

  /** @returns {Properties} */
  get properties() {
    return {
      ...this.fixed,
      [Property.PRESENT_VALUE]: typed(this.tag, this.value),
      [Property.STATUS_FLAGS]: typed(Tag.BIT_STRING, this.flags),
      [Property.EVENT_STATE]: typed(Tag.ENUMERATED, this.eventState),
      [Property.NOTIFICATION_CLASS]: typed(Tag.UNSIGNED_INTEGER, classId.instance),
      ...(this.priorities && {
        [Property.PRIORITY_ARRAY]: this.priorities.flatMap((v) => typed(v === null ? Tag.NULL : this.tag, v)),
        [Property.RELINQUISH_DEFAULT]: typed(this.tag, this.fallback),
      }),
    };
  }
}

export const points = [
  new Point("analog-input:1", { type: ObjectType.ANALOG_INPUT, instance: 1 }, Tag.REAL, 21.5, {
    [Property.OBJECT_NAME]: text("Supply Air Temp"),
    [Property.UNITS]: typed(Tag.ENUMERATED, bacnet.EngineeringUnits.DEGREES_CELSIUS),
  }),
  new Point("analog-output:1", { type: ObjectType.ANALOG_OUTPUT, instance: 1 }, Tag.REAL, 0, {
    [Property.OBJECT_NAME]: text("Valve Command"),
    [Property.UNITS]: typed(Tag.ENUMERATED, bacnet.EngineeringUnits.PERCENT),
  }),
  new Point("binary-value:1", { type: ObjectType.BINARY_VALUE, instance: 1 }, Tag.ENUMERATED, 0, {
    [Property.OBJECT_NAME]: text("Fan Enable"),
    [Property.INACTIVE_TEXT]: text("Off"),
    [Property.ACTIVE_TEXT]: text("On"),
  }),
  new Point("multi-state-value:1", { type: ObjectType.MULTI_STATE_VALUE, instance: 1 }, Tag.UNSIGNED_INTEGER, 1, {
    [Property.OBJECT_NAME]: text("Operating Mode"),
    [Property.NUMBER_OF_STATES]: typed(Tag.UNSIGNED_INTEGER, 3),
    [Property.STATE_TEXT]: text("Off", "Heat", "Cool"),
  }),
];

// AcknowledgeAlarm, SubscribeCOV, AddListElement, ReadProperty, ReadPropertyMultiple, WriteProperty, Who-Is.
const services = { ...bacnet.default.createBitstring([0, 5, 8, 12, 14, 15, 34]), bitsUsed: 40 };

const notificationClass = { [Property.OBJECT_NAME]: text("Alarms") };

/** @type {Properties} */
const device = {
  [Property.PROTOCOL_SERVICES_SUPPORTED]: typed(Tag.BIT_STRING, services),
  [Property.OBJECT_NAME]: text("Air Handler"),
  [Property.VENDOR_NAME]: text("Example Controls"),
  [Property.VENDOR_IDENTIFIER]: typed(Tag.UNSIGNED_INTEGER, vendorId),
  [Property.MODEL_NAME]: text("bacnet-js"),
  [Property.MAX_APDU_LENGTH_ACCEPTED]: typed(Tag.UNSIGNED_INTEGER, 1476),
  [Property.SEGMENTATION_SUPPORTED]: typed(Tag.ENUMERATED, noSegmentation),
  [Property.OBJECT_LIST]: typed(Tag.OBJECTIDENTIFIER, deviceId, classId, ...points.map((point) => point.id)),
};

/** @type {(a: ObjectID, b: ObjectID) => boolean} */
export const same = (a, b) => a.type === b.type && a.instance === b.instance;

/** @type {(id: ObjectID) => Point | undefined} */
export const pointAt = (id) => points.find((point) => same(point.id, id));

/** @type {(id: ObjectID) => Properties | undefined} */
export function propertiesOf(id) {
  if (same(id, { ...deviceId, instance: bacnet.ASN1_MAX_INSTANCE })) return propertiesOf(deviceId);
  const own = same(id, deviceId) ? device : same(id, classId) ? notificationClass : pointAt(id)?.properties;
  if (!own) return undefined;
  return {
    ...own,
    [Property.OBJECT_IDENTIFIER]: typed(Tag.OBJECTIDENTIFIER, id),
    [Property.OBJECT_TYPE]: typed(Tag.ENUMERATED, id.type),
  };
}
