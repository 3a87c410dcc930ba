// Where the fields lie that merging changes (U1 to U5, V6, D5), by the RFCs' offsets. It shares no logic with the RTL.
import { All, Any, Concat, Constant, Gate, If, type Value } from "../hdl/lang/index.js";
import type { NewFields } from "../hdl/rsc/stream/header-patch.js";
import { ALWAYS } from "./harness.js";
import type { Shape } from "./seam.js";

export interface ChangedField {
  readonly name: keyof NewFields;
  readonly offset: Value;
  readonly bytes: number;
  readonly exists: Value;
}

const OFFSET_BITS = 8;

/** Where each header starts. Without a tunnel, the outer ones are the only ones. */
export function headersOf({ framing }: Shape): Record<"outerIp" | "udp" | "ip" | "transport", Value> {
  const words = (count: Value): Value => Concat(count, Constant(0n, 2)).extend(OFFSET_BITS);
  const after = (ip: Value, isIpv6: Value): Value => ip.add(If(isIpv6, 40, Constant(20, OFFSET_BITS)));
  const outerIp = words(framing.tags).add(14);
  const udp = after(outerIp, If(framing.isTunnel, framing.outerIsIpv6, framing.isIpv6));
  const ip = If(framing.isTunnel, udp.add(words(framing.optionWords)).add(8 + 8 + 14), outerIp);
  return { outerIp, udp, ip, transport: after(ip, framing.isIpv6) };
}

export function changedFields(shape: Shape): ChangedField[] {
  const { outerIp, udp, ip, transport } = headersOf(shape);
  const { isTunnel, isUdp, isIpv6, outerIsIpv6 } = shape.framing;
  const [isTcp, hasUdp] = [isUdp.not(), isUdp.or(isTunnel)];
  const byVersion = (isV6: Value, v4: number, v6: number): Value => If(isV6, v6, Constant(v4, OFFSET_BITS));
  const rows: [keyof NewFields, Value, number, Value][] = [
    ["outerIpLength", outerIp.add(byVersion(outerIsIpv6, 2, 4)), 2, isTunnel],
    ["outerIpChecksum", outerIp.add(10), 2, isTunnel.andNot(outerIsIpv6)],
    ["udpLength", udp.add(4), 2, hasUdp],
    ["udpChecksum", udp.add(6), 2, hasUdp],
    ["ipLength", ip.add(byVersion(isIpv6, 2, 4)), 2, ALWAYS],
    ["ttl", ip.add(byVersion(isIpv6, 8, 7)), 1, ALWAYS],
    ["ipChecksum", ip.add(10), 2, isIpv6.not()],
    ["ack", transport.add(8), 4, isTcp],
    ["flags", transport.add(13), 1, isTcp],
    ["window", transport.add(14), 2, isTcp],
    ["tcpChecksum", transport.add(16), 2, isTcp],
    ["tsval", transport.add(24), 4, isTcp.and(shape.hasTimestamp)],
    ["tsecr", transport.add(28), 4, isTcp.and(shape.hasTimestamp)],
  ];
  return rows
    .map(([name, offset, bytes, exists]) => ({ name, offset, bytes, exists }))
    .filter(({ exists }) => exists.constant !== 0n);
}

const covers = ({ offset, bytes, exists }: ChangedField, position: Value): Value =>
  All(
    exists,
    position.ge(offset.extend(position.width)),
    position.lt(offset.add(bytes).extend(position.width)),
  );

export const isChanged = (shape: Shape, position: Value): Value =>
  Any(...changedFields(shape).map((field) => covers(field, position)));

/** The byte of `values` that belongs at `position`, or 0 if none does. */
export const newByte = (shape: Shape, position: Value, values: NewFields): Value =>
  changedFields(shape)
    .flatMap(({ name, offset, exists }) =>
      values[name]
        .split(8)
        .toReversed()
        .map((byte, at) => Gate(exists.and(position.eq(offset.add(at).extend(position.width))), byte)),
    )
    .reduce((a, b) => a.or(b));
