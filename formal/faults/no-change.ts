// Shows that a mistake changes nothing at the ports, by finding registers that the difference never gets out of.
import { elaborate, signalsIn, type Module, type Signal } from "../../hdl/lang/index.js";
import { CheckFailure } from "../../tools/index.js";
import { FALSE, type Graph, type Literal } from "../graph.js";
import { OutOfTime, Solver } from "../solver.js";
import { tryAtRandom } from "./random-runs.js";
import { Twins, type Pairing } from "./twins.js";

export interface Mistake {
  readonly signal: Signal;
  plant(): void;
  remove(): void;
}

/** How many registers back from the difference the design is kept. Less is quicker, and more rules out more runs. */
const DEPTHS = [0, 2, 6, 16];
/** Every depth is tried with a few differing registers before any is with many: each one more may cost a search. */
const MOST_DIFFERING = [2, 80];
const TIME_LIMIT_MS = 60_000;
/** A search that takes longer seldom ends, and another depth may be easier. */
const SEARCH_LIMIT_MS = 12_000;

/** A way out for the difference. Through a `register` it may go on. */
interface Exit {
  readonly isTaken: Literal;
  readonly register?: Signal;
}

function readersOf(top: Module): Map<Signal, Signal[]> {
  const readers = new Map<Signal, Signal[]>();
  for (const signal of elaborate(top))
    for (const source of signalsIn(signal.sources))
      if (!readers.get(source)?.push(signal)) readers.set(source, [signal]);
  return readers;
}

/** These signals, and all that read them within one cycle. */
function reachedFrom(
  readers: Map<Signal, Signal[]>,
  mistaken: Signal,
  differing: ReadonlySet<Signal>,
): Signal[] {
  const reached = new Set([mistaken, ...differing]);
  for (const signal of reached)
    if (!signal.isClocked || differing.has(signal))
      for (const reader of readers.get(signal) ?? []) reached.add(reader);
  return [...reached];
}

function registersBehind(signals: readonly Signal[], depth: number): Set<Signal> {
  const seen = new Set(signals);
  let layer = signals;
  for (let step = 0; step < depth; step++) {
    const sources = new Set(layer.flatMap((signal) => signalsIn(signal.sources)));
    for (const source of sources)
      if (!source.isClocked) for (const further of signalsIn(source.sources)) sources.add(further);
    layer = [...sources].filter((source) => source.isClocked && !seen.has(source));
    for (const register of layer) seen.add(register);
  }
  return seen;
}

/** The signal that says whether an output port means anything. */
function validOf(top: Module, { name }: Signal): Signal | undefined {
  if (/(valid|ready)$/.test(name)) return undefined;
  const channel = /^(m_axis_t|msix_|\w*axil?(_virtio)?_(aw|ar|w|r|b))/.exec(
    name.replace("m_meta_", "m_axis_t"),
  );
  return channel ? top.signals.get(`${channel[0]}valid`) : undefined;
}

function exitsOf(top: Module, twins: Twins, reached: readonly Signal[], { differing }: Pairing): Exit[] {
  return reached
    .flatMap((signal): Exit[] => [
      ...(signal.kind === "output" && signal.module === top
        ? [{ isTaken: twins.shows(signal, validOf(top, signal)) }]
        : []),
      ...(signal.ram ? [{ isTaken: twins.spoils(signal) }] : []),
      ...(signal.isClocked && !differing.has(signal)
        ? [{ isTaken: twins.parts(signal), register: signal }]
        : []),
    ])
    .filter(({ isTaken }) => isTaken !== FALSE);
}

/** The exits that some run takes first. None if the solver proves that no run takes any; undefined if it cannot tell. */
async function takenExits(solver: Solver, graph: Graph, exits: readonly Exit[]): Promise<Exit[] | undefined> {
  const literals = exits.map(({ isTaken }) => isTaken);
  const seen = tryAtRandom(graph, literals);
  if (exits.length === 0 || seen.includes(true)) return exits.filter((_, index) => seen[index]);
  const answer = await solver
    .within(SEARCH_LIMIT_MS)
    .ask({ graph, signals: new Map([["fails", literals]]) })
    .catch((error: unknown) => {
      if (error instanceof OutOfTime || error instanceof CheckFailure) return undefined;
      throw error;
    });
  if (answer?.kind !== "refuted") return answer?.kind === "holds" ? [] : undefined;
  const taken = exits.filter(({ isTaken }) => answer.cycles.some((cycle) => cycle(isTaken)));
  return taken.length > 0 ? taken : undefined;
}

/** The registers that may differ while nothing else ever does, if the solver finds such. */
async function confine(top: Module, mistake: Mistake, solver: Solver): Promise<Signal[] | undefined> {
  const { signal: mistaken } = mistake;
  // Runs begin after a reset that has reached every module.
  if (mistaken.value === mistaken.module.reset) return undefined;
  mistake.plant();
  const { driver, enable, resetValue, ram } = mistaken;
  mistake.remove();
  const readers = readersOf(top);
  const attempts = new Map(DEPTHS.map((depth) => [depth, new Set<Signal>()]));
  for (const most of MOST_DIFFERING) {
    for (const [depth, differing] of attempts) {
      while (attempts.has(depth) && differing.size <= most && solver.hasTime) {
        const reached = reachedFrom(readers, mistaken, differing);
        const valids = reached.flatMap((port) => (port.module === top && validOf(top, port)) || []);
        const exact = registersBehind([...reached, ...valids], depth);
        const pairing = { mistaken, wrong: { driver, enable, resetValue, ram }, differing, exact };
        const twins = new Twins(pairing);
        const exits = exitsOf(top, twins, reached, pairing);
        const taken = await takenExits(solver, twins.finish(), exits);
        if (taken?.length === 0) return [...differing];
        if (!taken?.every(({ register }) => register && differing.add(register))) attempts.delete(depth);
      }
    }
  }
  return undefined;
}

/** What was proved, if after any reset and for any inputs the ports do just what a sound core's can. */
export async function changesNothing(top: Module, mistake: Mistake): Promise<string | undefined> {
  const differing = await confine(top, mistake, new Solver(TIME_LIMIT_MS));
  if (differing === undefined) return undefined;
  if (differing.length === 0) return "No register and no port ever differs.";
  return `No port ever differs, and no register but ${differing.map(({ name }) => name).join(", ")}.`;
}
