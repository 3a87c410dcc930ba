// The two halves of a 32-bit AXI4-Lite slave. Each takes one access at a time.
import { All, Constant, type Module, type Value } from "../lang/index.js";
import { flag } from "./counters.js";

export const AXI_LITE_REQUESTS = [
  "awaddr",
  "awvalid",
  "wdata",
  "wstrb",
  "wvalid",
  "bready",
  "araddr",
  "arvalid",
  "rready",
] as const;
export type AxiLiteRequests = Readonly<Record<(typeof AXI_LITE_REQUESTS)[number], Value>>;

export type AxiLiteResponses = Readonly<
  Record<"awready" | "wready" | "bresp" | "bvalid" | "arready" | "rdata" | "rresp" | "rvalid", Value>
>;

const OKAY = Constant(0n, 2);

/** A write in its three steps: address and data are held, then `selects` is known, then it `commits`. */
export interface Write {
  readonly address: Value;
  readonly data: Value;
  readonly strobes: Value;
  readonly selects: Value;
}

export const isAt = (address: Value, offset: number): Value => address.slice(2).eq(offset / 4);

export function writeChannel(
  m: Module,
  axil: AxiLiteRequests,
): { write: Write } & Pick<AxiLiteResponses, "awready" | "wready" | "bvalid" | "bresp"> {
  const awready = m.register("awready", 1, 1);
  const wready = m.register("wready", 1, 1);
  const started = m.register("write_started", 1, 0);
  const isHeld = m.wire("write_is_held", awready.or(wready).not());
  const selects = m.pipeWithReset("write_selects", isHeld.andNot(started));
  const commits = m.pipeWithReset("write_commits", selects);
  const bvalid = flag(m, "bvalid", { set: commits, clear: axil.bready });
  m.set(started, isHeld);
  m.when(axil.awvalid, () => m.set(awready, 0));
  m.when(axil.wvalid, () => m.set(wready, 0));
  m.when(bvalid.and(axil.bready), () =>
    m.set({ awready, wready, started }, { awready: 1, wready: 1, started: 0 }),
  );
  const address = m.pipe("write_address", axil.awaddr, awready);
  const { data, strobes } = m.pipe("write", { data: axil.wdata, strobes: axil.wstrb }, wready);
  return { write: { address, data, strobes, selects }, awready, wready, bvalid, bresp: OKAY };
}

/** For words that take longer: the read `waits` in the cycle in which it `gathers`, until `ends`. */
export type Delay = Readonly<Record<"waits" | "ends", Value>>;

export interface ReadChannel {
  /** It holds from the cycle before `gathers` until the response is taken. */
  readonly address: Value;
  readonly gathers: Value;
  /** High for the one cycle in which a read of this word takes its value. Call it once for each word. */
  readonly isRead: (offset: number) => Value;
  readonly respond: (
    word: Value,
    delay?: Delay,
  ) => Pick<AxiLiteResponses, "arready" | "rdata" | "rresp" | "rvalid">;
}

export function readChannel(m: Module, axil: AxiLiteRequests): ReadChannel {
  const arready = m.register("arready", 1, 1);
  const address = m.pipe("read_address", axil.araddr, arready);
  const decodes = m.pipeWithReset("read_decodes", All(arready, axil.arvalid));
  const gathers = m.pipeWithReset("read_gathers", decodes);
  return {
    address,
    gathers,
    isRead: (offset) => m.pipeWithReset(`reads_0x${offset.toString(16)}`, decodes.and(isAt(address, offset))),
    respond(word, delay) {
      const answers = delay ? m.wire("answers", gathers.andNot(delay.waits).or(delay.ends)) : gathers;
      const rvalid = flag(m, "rvalid", { set: answers, clear: axil.rready });
      m.when(arready, () => m.set(arready, axil.arvalid.not())).otherwise(() =>
        m.set(arready, rvalid.and(axil.rready)),
      );
      return { arready, rdata: m.pipe("rdata", word, answers), rresp: OKAY, rvalid };
    },
  };
}
