import { describe, expect, test } from "vitest";
import { Constant, Module, range } from "../../../hdl/lang/index.js";
import { flowFifo } from "../../../hdl/lib/fifo.js";
import { placer } from "../../../hdl/rsc/block.js";
import { ingress, type IngressInputs } from "../../../hdl/rsc/parse/ingress.js";
import { pageLinker } from "../../../hdl/rsc/stream/page-linker.js";
import { unitBuffer, type UnitBufferInputs } from "../../../hdl/rsc/stream/unit-buffer.js";
import { writer, type WriterInputs } from "../../../hdl/rsc/stream/writer.js";
import { Random } from "../../traffic/random.js";
import { beatsOf, bytesIn, lowBits } from "./bits.js";
import { blocksOf, WIDTHS } from "./cores.js";
import { Script } from "./driver.js";
import { whenValid } from "./samples.js";

/** A frame for the unit in `entry`. The first for an entry opens the unit. */
type Piece = { entry: number; header: number; payload: number; trailer: number };

const HEADER_LENGTHS = [54, 58, 62, 66, 70, 74, 78, 82, 86, 90, 94];
/** Longer than any latency here, so that the test need not know it. */
const SETTLE = 6;

describe.each(WIDTHS)("the writer and the unit buffer at %i bits", (dataWidth) => {
  const { plan, inputsOf } = blocksOf({ dataWidth });
  const { beatBytes, pageBytes } = plan;

  const bench = new Module("storing");
  const place = placer(bench, plan);
  const { stream } = inputsOf<IngressInputs>("ingress", bench);
  const { request, hasRoom, output } = inputsOf<WriterInputs>("writer", bench);
  const { read, freedPage } = inputsOf<UnitBufferInputs>("buffer", bench);
  const back = bench.forward("back", { fetch: 1, freePage: plan.bits.page, hasPages: 1 });
  const { fetchedData } = place("frames", ingress, { stream, congested: Constant(0, 1), fetch: back.fetch });
  const requests = flowFifo(bench, "requests", { depth: 256, style: "distributed" }, request);
  const written = place("write", writer, {
    request: requests.head,
    hasRoom: hasRoom.and(back.hasPages),
    data: fetchedData,
    output,
  });
  const { placed, nextEntry, aligned } = written;
  const { target, link, origin } = place("pages", pageLinker, {
    beat: placed,
    nextEntry,
    freePage: back.freePage,
  });
  const buffer = place("store", unitBuffer, {
    aligned,
    target,
    link,
    takesPage: placed.needsPage,
    read,
    freedPage,
  });
  bench.drive(back, { ...written, ...buffer });
  bench.output("", { origin, takesPage: placed.needsPage, next: buffer.nextPage, words: buffer.words });

  /** Stores the pieces, reads the pages back, and follows each unit's links. */
  async function check(pieces: Piece[], random: Random) {
    const script = new Script().from(0, { writer: { hasRoom: 1 } });
    const units: number[][] = [];
    let [cycle, pages] = [0, 0];
    for (const { entry, header, payload, trailer } of pieces) {
      const frame = random.bytes(header + payload + trailer);
      beatsOf(frame, beatBytes).forEach((tdata, index, beats) => {
        const tkeep = lowBits(Math.min(beatBytes, frame.length - index * beatBytes));
        const stream = { tdata, tkeep, tvalid: 1, tlast: index === beats.length - 1 };
        script.at(cycle++, { ingress: { stream }, writer: { hasRoom: random.chance(0.95) } });
      });
      const joins = entry in units;
      const length = units[entry]?.length ?? 0;
      const request = {
        ...{ hasFrame: 1, joins, opens: !joins, entry, slot: entry, hasPayload: payload > 0 },
        ...{ lastByte: frame.length - 1, isSingleBeat: frame.length <= beatBytes },
        lastPayloadByte: header + payload - 1,
        payloadWord: joins ? header >> 1 : 0,
        shift: joins ? (header - length) & (pageBytes - 1) : 0,
      };
      script.at(cycle + SETTLE, { writer: { request: { valid: 1, payload: request } } });
      (units[entry] ??= []).push(...frame.subarray(joins ? header : 0, header + payload));
      const stored = joins ? units[entry].length : frame.length;
      pages += Math.ceil(stored / pageBytes) - Math.ceil(length / pageBytes);
    }

    const wordsInPage = pageBytes / beatBytes;
    const readCycle = (page: number, word: number) =>
      Math.ceil(1.1 * cycle) + 64 + SETTLE * ((page * wordsInPage + word) >> 1);
    for (const page of range(pages))
      for (let word = 0; word < wordsInPage; word += 2)
        script.from(readCycle(page, word), { buffer: { read: { page, word, entersPage: 1 } } });
    const samples = await script.run(bench);

    const stored: number[][] = [];
    for (const origin of whenValid(samples, "origin_valid")) {
      const entry = Number(origin.origin_payload_slot);
      const bytes: number[] = [];
      for (let page = Number(origin.origin_payload_origin_head); bytes.length < units[entry].length;) {
        const reads = range(wordsInPage).map((word) => samples[readCycle(page, word) + SETTLE - 1]);
        // A word with lanes that were never written is unknown as a whole.
        bytes.push(...reads.flatMap((sample, word) => bytesIn(sample[`words_${word % 2}`] ?? 0n, beatBytes)));
        page = Number(reads[0].next);
      }
      stored[entry] = bytes.slice(0, units[entry].length);
    }
    expect(stored).toEqual(units);
    expect(whenValid(samples, "takes_page")).toHaveLength(pages);
  }

  test("appends a payload at every byte of a page", async () => {
    const random = new Random(1);
    const pieces = range(pageBytes + 1).map(() => ({
      entry: 2,
      header: random.pick(HEADER_LENGTHS),
      payload: 1,
      trailer: random.int(0, 5),
    }));
    await check(pieces, random);
  });

  test("keeps interleaved units apart, without later headers or any trailer", async () => {
    const random = new Random(2);
    const pieces = range(80).map(() => ({
      entry: random.pick([0, 1, 1, 1, 2, 3]),
      header: random.pick(HEADER_LENGTHS),
      payload: random.chance(0.1) ? 0 : random.int(1, 2 * pageBytes),
      trailer: random.pick([0, 0, 3, pageBytes + 1]),
    }));
    await check(pieces, random);
  });
});
