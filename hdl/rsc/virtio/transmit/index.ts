// The transmit path:
//
//   descriptors ── buffer queue ── DMA read ── (segmenter) ── packer ──┬── frame store ── (checksum inserter) ── MAC
//                                                                      └── (checksum summer) ───────┘
import { All, Concat, Gate, LowBits, type Channel, type Module, type Value } from "../../../lang/index.js";
import { placer, type Place } from "../../block.js";
import type { Plan } from "../../plan.js";
import { checksumInserter, type InserterOutputs } from "./checksum-inserter.js";
import { checksumSummer, type SummerInputs } from "./checksum-summer.js";
import { frameReader, type FrameReaderInputs, type FrameReaderOutputs } from "./frame-reader.js";
import { frameStore, type StoredBeat } from "./frame-store.js";
import { transmitShapeOf } from "./shape.js";

export type TransmitterInputs = Pick<FrameReaderInputs, "descriptor" | "beats" | "features" | "isLive"> & {
  readonly clears: Value;
  readonly tready: Value;
};

export type TransmitterOutputs = Omit<FrameReaderOutputs, "beat" | "isEmpty"> & {
  readonly axis: Readonly<Record<"tdata" | "tkeep" | "tvalid" | "tlast", Value>>;
  readonly counts: Readonly<Record<"frames" | "bytes" | "drops", Value>>;
};

type Finished = InserterOutputs & { readonly drops: Value };

function withChecksums(place: Place, whole: Channel<StoredBeat>, stored: SummerInputs): Finished {
  const { finish, drops } = place("summer", checksumSummer, stored);
  return { ...place("inserter", checksumInserter, { whole, finish }), drops };
}

export function transmitter(m: Module, plan: Plan, inputs: TransmitterInputs): TransmitterOutputs {
  m.describe(
    "Sends the frames of the transmit queues. One that is whole on the chip leaves whatever happens.",
    {
      axis: "The frames, for the MAC.",
      counts: "What to add to the counters.",
    },
  );
  const { clears, tready, ...reading } = inputs;
  const place = placer(m, plan);
  const shape = transmitShapeOf(plan);
  const room = m.forward("room", { storeLevel: Math.log2(shape.storeBeats), hasRoomForFrames: 1 });
  const { beat, isEmpty, ...toDevice } = place("reader", frameReader, { ...reading, ...room });
  m.resetChild("reader", clears);

  const { data, lastLane, isLast } = beat.payload;
  const { whole, level } = place("store", frameStore, {
    beat: { valid: beat.valid, payload: { data, lastLane, isLast } },
    clears,
  });
  const { finished, hasRoom, drops }: Finished = shape.hasChecksum
    ? withChecksums(place, whole, { beat, isEmpty, isAllowed: inputs.features.csum })
    : { finished: whole, hasRoom: All(), drops: isEmpty };
  m.drive(room, { storeLevel: level, hasRoomForFrames: hasRoom });

  const sent = finished.payload;
  m.drive(finished.ready, tready);
  return {
    ...toDevice,
    axis: {
      tdata: sent.data,
      tkeep: Concat(LowBits(sent.lastLane, plan.beatBytes - 1), All()),
      tvalid: finished.valid,
      tlast: sent.isLast,
    },
    counts: {
      frames: finished.fires.and(sent.isLast),
      bytes: Gate(finished.fires, sent.lastLane.addWithCarry(1)),
      drops,
    },
  };
}
