import { LONGEST_UNIT_BYTES, TICKS_PER_US, type Hardware, type Settings } from "./params.js";

/** The sizes and limits that follow from a configuration. */
export interface Geometry {
  /** Whether the flow table is set-associative, in block RAM. Otherwise it is a CAM. */
  readonly hasLargeTable: boolean;
  readonly beatBytes: number;
  readonly pageBytes: number;
  readonly pages: number;
  /** When open units hold more pages than this, the buffer is short (T3). */
  readonly openPageLimit: number;
  /** When evicting units one by one did not keep them below this, they all close. */
  readonly openPageCeiling: number;
  /** The highest `max-unit-bytes` that the buffer allows. */
  readonly unitBytesLimit: number;
  /** Units that can exist at once, open or waiting for the sink. */
  readonly slots: number;
  /** With fewer free slots than this, the buffer is short (T3). */
  readonly slotReserve: number;
  readonly frameFifoBeats: number;
  /** Frames that can wait for the sink. */
  readonly releaseDepth: number;
  /** The fewest cycles between the ends of two frames that are long enough for an IP header. */
  readonly lookupSpacing: number;
  /** Whether the buffer is large enough that no mix of frames of 60 bytes and up stalls the input. */
  readonly neverStalls: boolean;
  /** The most cycles by which a timer closes its unit late, counted from the last beat of the frame that started it. */
  readonly timerLatenessCycles: number;
}

/** Bounds the cycles from a change in the table or the buffer to the decisions that see it. */
export const FEEDBACK_CYCLES = 24;
/** Pages kept free for the beats that are already on their way to the buffer. */
export const PAGE_RESERVE = 12;

export const LARGEST_CAM = 256;
/** The large table looks at this many units at once. */
export const CONTEXTS_PER_ROW = 16;
/** It opens no more units than `flows` less these, so that it never waits for a closed unit to free its context. */
export const SPARE_CONTEXTS = 48;
/** Bounds its pause between two rounds, and the way from a row to an eviction. */
const AGEING_SCANNER_CYCLES = 16;

export const SHORTEST_IP_FRAME = 34;
export const SHORTEST_WIRE_FRAME = 60;
/** Bounds the cycles that a beat spends in the pipelines around the buffer. */
const PIPELINE_BEATS = 64;
/** What open units may grow by while the scan looks for one to evict: these bytes, or beats if there is room. */
const EVICTION_SLACK_BYTES = 4096;
const EVICTION_SLACK_BEATS = 128;
/** Small pages waste little on short frames; a page of several beats leaves time to follow its link. */
const PAGE_BYTES = { 64: 32, 128: 64, 256: 64, 512: 128, 1024: 256 } as const;

export const powerOfTwoAtLeast = (count: number): number => 2 ** Math.ceil(Math.log2(count));

/** The most pages that one beat of input can take, over all frame lengths. */
function worstPagesPerBeat(beatBytes: number, pageBytes: number): number {
  const lengths = Array.from({ length: 2 * pageBytes }, (_, extra) => SHORTEST_WIRE_FRAME + extra);
  return Math.max(...lengths.map((bytes) => Math.ceil(bytes / pageBytes) / Math.ceil(bytes / beatBytes)));
}

/** The frame FIFO that holds the longest frame until it is decided. */
export function leastFrameFifoKib({ maxFrame, dataWidth }: Hardware): number {
  const beatBytes = dataWidth / 8;
  return (powerOfTwoAtLeast(Math.ceil(maxFrame / beatBytes) + PIPELINE_BEATS) * beatBytes) / 1024;
}

export function geometryOf(hardware: Hardware): Geometry {
  const { flows, bufferKib, maxFrame } = hardware;
  const beatBytes = hardware.dataWidth / 8;
  const pageBytes = PAGE_BYTES[hardware.dataWidth];
  const pages = (bufferKib * 1024) / pageBytes;
  const usablePages = pages - PAGE_RESERVE;
  const frameBeats = Math.ceil(maxFrame / beatBytes);
  const hasLargeTable = flows > LARGEST_CAM;
  // The table comes to each unit within this many cycles, not counting those in which another leaves it.
  const roundCycles = hasLargeTable ? flows / CONTEXTS_PER_ROW + AGEING_SCANNER_CYCLES : flows;

  // The smallest cores keep their slots in LUT RAM, which is 64 words deep.
  const isSmall = beatBytes === 8 && flows <= 16 && bufferKib <= 128;
  // Each unit holds a page, so a large table with no more pages than entries has no use for a second slot for each.
  const slotsPerFlow = hasLargeTable ? (pages > flows ? 2 : 1) : 4;
  const slots = isSmall ? 64 : powerOfTwoAtLeast(Math.max(512, slotsPerFlow * flows, bufferKib));

  // While the open units drain, as many beats arrive. Lone frames waste no page. A unit wastes less than two, with its
  // trailer; and no frame wastes more than one of the worst length.
  const pageBeats = pageBytes / beatBytes;
  const backlogBeats = Math.max(
    (usablePages - 1) * pageBeats - 2 * slots * (pageBeats - 1),
    usablePages / worstPagesPerBeat(beatBytes, pageBytes),
  );
  const openBeats = backlogBeats - frameBeats - PIPELINE_BEATS - roundCycles;
  const slackPages = Math.ceil(Math.max(EVICTION_SLACK_BEATS, 2 * roundCycles) / pageBeats);
  const evictionPages = Math.max(EVICTION_SLACK_BYTES / pageBytes, Math.min(slackPages, pages / 64));
  const lineRatePages = Math.floor(openBeats / pageBeats) - evictionPages;
  // A small buffer gives up that guarantee before it gives up useful units, but it never deadlocks.
  const usefulPages = Math.ceil(Math.min(LONGEST_UNIT_BYTES, bufferKib * 512 + 1024) / pageBytes);
  const deadlockFreePages = usablePages - Math.ceil(maxFrame / pageBytes) - FEEDBACK_CYCLES - evictionPages;
  const openPageLimit = Math.min(deadlockFreePages, Math.max(lineRatePages, usefulPages));
  return {
    hasLargeTable,
    beatBytes,
    pageBytes,
    pages,
    openPageLimit,
    openPageCeiling: openPageLimit + evictionPages,
    unitBytesLimit: Math.min(LONGEST_UNIT_BYTES, openPageLimit * pageBytes),
    slots,
    slotReserve: 8,
    frameFifoBeats: ((hardware.frameFifoKib ?? leastFrameFifoKib(hardware)) * 1024) / beatBytes,
    releaseDepth: (bufferKib * 1024) / Math.max(64, beatBytes),
    lookupSpacing: Math.ceil(SHORTEST_IP_FRAME / beatBytes),
    neverStalls: openPageLimit <= lineRatePages,
    timerLatenessCycles: roundCycles + Math.ceil(hardware.clockMhz / TICKS_PER_US) + FEEDBACK_CYCLES,
  };
}

/** The settings after reset when no option says otherwise. */
export function defaultSettings(hardware: Hardware): Settings {
  return {
    enableIpv4: false,
    enableIpv6: false,
    rules: "ndis",
    dupAcks: "individual",
    closeOnPsh: false,
    maxUnitBytes: Math.min(65535, geometryOf(hardware).unitBytesLimit),
    idleTimeoutUs: 20,
    maxAgeUs: 100,
  };
}
