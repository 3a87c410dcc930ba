import { expect, test } from "vitest";
import { PRESETS } from "../../../hdl/rsc/params.js";
import { frameOf, DEFAULT_SEGMENT, UDP, type Segment } from "../../packets/index.js";
import { HASH_TYPES, queueFor, toeplitz, VERIFICATION_KEY } from "../../sim/virtio/steering.js";

const hex = (text: string) => Uint8Array.from(Buffer.from(text.replaceAll(" ", ""), "hex"));

// From Microsoft's "Verifying the RSS hash calculation": both addresses, both ports, and the hash without and with those.
test.each([
  ["420995bb a18e6450", "0aea 06e6", 0x323e8fc2, 0x51ccc178],
  ["c75c6f02 41458c53", "3796 1283", 0xd718262a, 0xc626b0ea],
  ["3ffe250102001fff0000000000000007 3ffe2501020000030000000000000001", "0aea 06e6", 0x2cc18cd5, 0x40207d3d],
])("the bench's hash of %s is the published one", (addresses, ports, plain, withPorts) => {
  expect(toeplitz(VERIFICATION_KEY, hex(addresses))).toBe(plain);
  expect(toeplitz(VERIFICATION_KEY, hex(addresses + ports))).toBe(withPorts);
});

const frame = (fields: Partial<Segment> = {}) =>
  frameOf({
    ...DEFAULT_SEGMENT,
    ...{ sourceIp: hex("420995bb".padStart(32, "0")), destinationIp: hex("a18e6450".padStart(32, "0")) },
    ...{ sourcePort: 2794, destinationPort: 1766, ...fields },
  });
// The low five bits of the first vector's hashes, and a queue for what has none.
const [BY_PORTS, BY_ADDRESSES, UNCLASSIFIED] = [0x18, 0x02, 31];
const rss = { types: 0x3f, table: [...Array(32).keys()], unclassified: UNCLASSIFIED, key: VERIFICATION_KEY };
const CORE = { ...PRESETS["10g"], vlanTags: 1 } as const;

test.each<[string, Uint8Array, number, number | undefined]>([
  ["TCP", frame(), 0x3f, BY_PORTS],
  ["UDP", frame(UDP), HASH_TYPES.udpv4, BY_PORTS],
  ["TCP behind a tag", frame({ vlans: [0x81000005] }), 0x3f, BY_PORTS],
  ["TCP behind too many tags", frame({ vlans: [0x88a80005, 0x81000005] }), 0x3f, UNCLASSIFIED],
  ["TCP without its type", frame(), HASH_TYPES.ipv4 | HASH_TYPES.udpv4, BY_ADDRESSES],
  ["TCP without any type of its own", frame(), HASH_TYPES.ipv6, UNCLASSIFIED],
  ["a first fragment", frame({ ipFlags: 1 }), 0x3f, BY_ADDRESSES],
  ["IPv4 options", frame({ ipOptions: hex("01010101") }), 0x3f, BY_ADDRESSES],
  ["a packet that is cut short", frame().subarray(0, 40), 0x3f, undefined],
])("%s goes to its queue", (_, bytes, types, queue) => {
  expect(queueFor(bytes, { pairs: 32, rss: { ...rss, types } }, CORE)).toBe(queue);
});

test("with no table, or one that names a queue out of use, the hash is taken modulo the pairs", () => {
  expect(queueFor(frame(), { pairs: 7 }, CORE)).toBe(0x78 % 7);
  expect(queueFor(frame(), { pairs: 7, rss }, CORE)).toBe(0x78 % 7);
  expect(queueFor(frame(), { pairs: 25, rss }, CORE)).toBe(BY_PORTS);
});
