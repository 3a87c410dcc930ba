// The seam between deciding and delivering. Deciding gives a `Verdict` in every cycle; a delivery answers with `Room`.
//
// 1. A verdict cannot be refused or delayed. Its fields carry their stages, and `m.at` lines them up.
// 2. Verdicts take effect in order, and within one: first the `sweeps`, then the unit that the frame closes without
//    joining it, then the frame, then the unit that the frame joined and closes. What closes leaves in that order.
// 3. Each of the `sweeps` is named by one `swept`, in order: in the same verdict or a later one, but no later than
//    the verdict that opens the next unit in its entry.
// 4. A unit is its first frame, whole, until a segment joins. Each join puts bytes `payloadStart` up to `payloadEnd`
//    of its frame at `unitOffset`. `unitBytes` is where the unit's datagram ends after the frame.
// 5. A unit that nothing joined leaves unchanged. Any other leaves with the `header` of the last frame that joined.
// 6. The frames' bytes wait in the frame FIFO. After its verdict the delivery moves through them, and never back.
// 7. Deciding heeds `Room` within FEEDBACK_CYCLES. Nothing else flows back.
import type { Flow, Value } from "../lang/index.js";
import type { Framing } from "./framing.js";
import type { TopPorts } from "./top-ports.js";

/** What travels beside a frame's bytes. A unit has its first frame's. */
export type Sideband = Readonly<Record<"user" | "id" | "ipChecksum" | "tcpChecksum" | "kind", Value>>;

/** What becomes of a frame. One that neither `joins` nor `opens` leaves alone. */
export type FrameVerdict = {
  readonly valid: Value;
  readonly bytes: Value;
  readonly framing: Framing;
  readonly hasTimestamp: Value;
  readonly sideband: Sideband;
  /** Names the frame's unit for as long as that is open. It is below `flows`. */
  readonly entry: Value;
  /** The entry had a unit before the frame; has one after it; and lost the one that it had. */
  readonly wasOpen: Value;
  readonly staysOpen: Value;
  readonly closesUnit: Value;
  readonly closeReason: Value;
  readonly joins: Value;
  readonly opens: Value;
  readonly aloneReason: Value;
  readonly hasPayload: Value;
  readonly payloadStart: Value;
  readonly payloadEnd: Value;
  readonly unitOffset: Value;
  readonly unitBytes: Value;
};

/** The header fields and metadata of a unit, were it to close now: U1 to U3, U5, U7 to U10, D5 and V6. */
export type UnitHeader = Readonly<
  Record<
    | "ack"
    | "window"
    | "tsval"
    | "tsecr"
    | "ttl"
    | "ipChecksum"
    | "tcpChecksum"
    | "count"
    | "hasData"
    | "tsDelta"
    | "segSize",
    Value
  >
> & {
  /** Of a UDP unit, or of the tunnel around one of TCP. */
  readonly udpChecksum: Value;
  readonly outerIpChecksum: Value;
  /** The low byte of the TCP flags. */
  readonly flags: Value;
  /** The folded sum of the pseudo-header, for a host that finishes the checksum. */
  readonly pseudoSum: Value;
  /** The first segment's IPv4 ID, reserved bit and DF, for a delivery that writes them again with their neighbours. */
  readonly ipIdAndFlags: Value;
};

export type Verdict = {
  /** How many units close for time, room, a flush or a setting, or because a frame hides its ports. */
  readonly sweeps: Value;
  /** The sweeps are all the open units. */
  readonly sweepsAll: Value;
  /** One that `isEvicted` is this verdict's only sweep. */
  readonly swept: Readonly<Record<"valid" | "entry" | "reason" | "isEvicted", Value>>;
  readonly frame: FrameVerdict;
  /** Valid if the frame joins or opens, but it means something only after a join. */
  readonly header: Flow<UnitHeader>;
};

export type Room = {
  /** While it is low, a segment that would open a unit leaves alone. */
  readonly canOpen: Value;
  /** While it is high, units close one by one. */
  readonly isShort: Value;
  /** One cycle of it closes all units. */
  readonly isExhausted: Value;
};

/** What a delivery tells the ingress, the `idle` port and the counters. */
export type DeliveryStatus = {
  /** The beats to take from the frame FIFO. */
  readonly fetch: Value;
  /** Asks the ingress to stall or drop. The verdicts of the frames that it has taken still come. */
  readonly isCongested: Value;
  /** A unit or a lone frame has wholly left, or was thrown away. */
  readonly frameLeft: Value;
  /** Bytes of frames that have left may still be inside. */
  readonly isBusy: Value;
  /** What the merged units that leave in this cycle add to the counters. */
  readonly coalesced: Readonly<Record<"events" | "frames" | "octets" | "isUdp", Value>>;
};

/** What names a frame's flow, for a delivery that steers. The addresses and ports count only where `layers` has them. */
export type FlowIdentity = Readonly<Record<"isIpv6" | "tags" | "ports", Value>> & {
  readonly addresses: readonly Value[];
  /** In the stage in which the frame meets the settings. */
  readonly layers: Readonly<Record<"isIp" | "hasTcpPorts" | "hasUdpPorts", Value>>;
};

export type DeliveryInputs = {
  readonly verdict: Verdict;
  readonly flow: FlowIdentity;
  /** A window update has joined its unit. The unit's header does not count those. */
  readonly windowUpdateJoined: Value;
  /** The frame FIFO is more than half full. */
  readonly isHalfFull: Value;
  /** The beat of the frame FIFO that is read. Its stage counts the cycles since then. */
  readonly fetchedData: Value;
  readonly ports: TopPorts;
};

export type Delivered = {
  readonly room: Room;
  readonly status: DeliveryStatus;
  /** The beat of the frame FIFO to read, from a delivery that `readsAnyBeat`. */
  readonly beatAddress?: Value;
  /** What else to add to the counters, by their names. */
  readonly counts?: Readonly<Record<string, Value>>;
};

/** The settings by name, and whether one of them is new in this cycle. */
export type SettingsInForce = { readonly fields: Readonly<Record<string, Value>>; readonly changed: Value };

export interface Delivery {
  /** The width of `DeliveryStatus.fetch`. */
  readonly fetchBits: number;
  /** It names the beat that it reads, and `fetch` only frees beats. Otherwise it reads the first. */
  readonly readsAnyBeat: boolean;
  /** What its status registers read. */
  readonly statuses: Readonly<Record<string, Value>>;
  /** Switches off whatever merging the host has not agreed to. */
  readonly permit: (settings: SettingsInForce) => SettingsInForce;
  readonly deliver: (inputs: DeliveryInputs) => Delivered;
}
