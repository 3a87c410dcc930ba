import { Any, bitsFor, Constant, If, range, Switch, type Module, type Value } from "../../lang/index.js";
import type { AxiLiteRequests, AxiLiteResponses } from "../../lib/axi-lite.js";
import { REGISTER_ADDRESS_BITS } from "../registers.js";
import { WINDOW_ADDRESS_BITS } from "./ports.js";

/** An access to a window with no core goes here in the first core, which answers as for any missing register. */
export const NO_REGISTER = 2 ** REGISTER_ADDRESS_BITS - 4;

/** The way to one core, held from a request's address until its response is taken. */
interface Route {
  readonly offset: Value;
  /** For each core. */
  readonly leadsTo: readonly Value[];
  readonly core: Value;
}

function route(m: Module, name: string, cores: number, address: Value, starts: Value, ends: Value): Route {
  const isOpen = m.register(`${name}_is_open`, 1, 0);
  const core = m.register(`${name}_core`, bitsFor(cores - 1), 0);
  const offset = m.register(`${name}_offset`, REGISTER_ADDRESS_BITS);
  const window = address.slice(WINDOW_ADDRESS_BITS);
  const hasCore = m.wire(`${name}_has_core`, window.extend(window.width + 1).lt(cores));
  const opens = m.wire(`${name}_opens`, starts.andNot(isOpen));
  m.update(isOpen, If(isOpen, ends.not(), starts));
  m.update(core, If(hasCore, window.truncate(core.width), 0), opens);
  m.update(offset, If(hasCore, address.truncate(offset.width), Constant(NO_REGISTER, offset.width)), opens);
  const leadsTo = range(cores).map((index) => m.wire(`${name}s_core${index}`, isOpen.and(core.eq(index))));
  return { offset, leadsTo, core };
}

/**
 * Shares one AXI4-Lite port among `cores`, each in a window of its own. `place` makes a core from its requests.
 * A core takes one write and one read at a time, so a route carries exactly one.
 */
export function registerWindows(
  m: Module,
  host: AxiLiteRequests,
  cores: number,
  place: (index: number, requests: AxiLiteRequests) => AxiLiteResponses,
): AxiLiteResponses {
  const { bvalid, rvalid } = m.forward("any", { bvalid: 1, rvalid: 1 });
  const write = route(m, "write", cores, host.awaddr, host.awvalid, bvalid.and(host.bready));
  const read = route(m, "read", cores, host.araddr, host.arvalid, rvalid.and(host.rready));
  const responses = range(cores).map((index) =>
    place(index, {
      ...host,
      awaddr: write.offset,
      awvalid: host.awvalid.and(write.leadsTo[index]),
      wvalid: host.wvalid.and(write.leadsTo[index]),
      araddr: read.offset,
      arvalid: host.arvalid.and(read.leadsTo[index]),
    }),
  );

  const all = (signal: keyof AxiLiteResponses): Value[] => responses.map((core) => core[signal]);
  const ready = ({ leadsTo }: Route, signal: keyof AxiLiteResponses): Value =>
    Any(...all(signal).map((isReady, index) => isReady.and(leadsTo[index])));
  m.drive({ bvalid, rvalid }, { bvalid: Any(...all("bvalid")), rvalid: Any(...all("rvalid")) });
  return {
    awready: ready(write, "awready"),
    wready: ready(write, "wready"),
    bresp: Switch(write.core, all("bresp")),
    bvalid,
    arready: ready(read, "arready"),
    rdata: Switch(read.core, all("rdata")),
    rresp: Switch(read.core, all("rresp")),
    rvalid,
  };
}
