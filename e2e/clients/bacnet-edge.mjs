// A third party's BACnet device, unchanged, with one analog value. It reports once it listens.
// Arguments: its own address, the address that stands in for broadcasts, and its instance.
import { createRequire } from "node:module";
import { listen, report } from "./pipe.mjs";

const require = createRequire(import.meta.url);
const root = "@bitpoolos/edge-bacnet/";
const { Client } = require(root + "resources/node-bacstack-ts/dist");
const { BacnetServer } = require(root + "bacnet_server");

const [address, broadcastAddress, instance] = process.argv.slice(2);
const port = 47808;

const client = new Client({ interface: address, portRangeMatrix: [port], broadcastAddress });
new BacnetServer({ client, config: { apduTimeout: 3000 } }, Number(instance), "0").addObject("temp", 21.5);
client._transport.serverList[port].once("listening", () => report({ port }));
listen();
