// Writes points through InfluxData's client, compressed, and reports how each batch ended.
import { HttpError, InfluxDB, Point } from "@influxdata/influxdb-client";
import { report } from "./pipe.mjs";

/** @type {{ url: string, token: string }} */
const { url, token } = JSON.parse(process.argv[2] ?? "");

/**
 * @param {string} id
 * @param {Point[]} points
 */
async function write(id, points) {
  const writer = new InfluxDB({ url, token }).getWriteApi("any org", "any bucket", "ms", { gzipThreshold: 0, maxRetries: 0 });
  writer.writePoints(points);
  try {
    await writer.close();
    report({ id, stored: true });
  } catch (error) {
    report({ id, status: error instanceof HttpError && error.statusCode, message: String(error) });
  }
}

const room = () => new Point("cold store").tag("zone", "a,b=c").tag("floor", "1").timestamp(new Date("2025-03-01T10:00:00.123Z"));

await write("good", [
  room().floatField("air temp", -18.5).intField("starts", -3).uintField("hours", 7).booleanField("door", true).stringField("note", 'say "hi"\\'),
]);
await write("bad", [room().floatField("air temp", 0), room().stringField("door", "ajar")]);
