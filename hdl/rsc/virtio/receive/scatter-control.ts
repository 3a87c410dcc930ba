import { All, Any, Constant, Probe, type Module, type Value } from "../../../lang/index.js";
import { flag } from "../../../lib/counters.js";
import type { Plan } from "../../plan.js";
import { cardOf } from "../card.js";
import type { Step } from "./shape.js";

/** What the supervisor decides. `cuts` and `givesUp` concern only a frame that waits for buffers. */
export type Orders = Readonly<Record<"cuts" | "givesUp" | "isStopping" | "opensNothing", Value>>;

export type DropCauses = Readonly<Record<"bad" | "notReady" | "tooLong" | "noBuffer", Value>>;

export type ControlInputs = Readonly<
  Record<
    | "isSecondCycle"
    | "isFree"
    | "hasSummary"
    | "isMergeable"
    | "fits"
    | "canSpill"
    | "isInQueue"
    | "unitIsOpen",
    Value
  >
> & {
  readonly step: Step;
  readonly next: Step & Readonly<Record<"valid" | "isOpen", Value>>;
  readonly descriptor: Readonly<Record<"isThere" | "isDry" | "isLast", Value>>;
  readonly orders: Orders;
};

const ACTIONS = {
  /** Takes a step at all, and with it the descriptor that the pool was asked for. */
  step: 1,
  /** Writes the piece at the cursor; and it is the frame's last. */
  write: 1,
  endWriting: 1,
  /** Moves the cursor to the next descriptor, or back to the frame's start. */
  advance: 1,
  restart: 1,
  /** Fills the unit's last buffer, and keeps the descriptor in hand for the rest. */
  spill: 1,
  /** Has found that the frame fits. */
  confirm: 1,
  /** Moves the frame FIFO on to the end of a frame that is dropped, or of its trailer. */
  skip: 1,
  closeUnit: 1,
  /** Begins to close every unit; moves on to the next entry for that. */
  beginCut: 1,
  scan: 1,
  /** Is done with a frame; with any step; and takes the next. */
  endFrame: 1,
  finish: 1,
  load: 1,
} as const;

export type ControlOutputs = Readonly<
  Record<
    "joins" | "opens" | "hasDescriptor" | "mayTakeHead" | "triesJoin" | "scanned" | "isWaiting" | "demands",
    Value
  >
> & {
  readonly does: Readonly<Record<keyof typeof ACTIONS, Value>>;
  readonly is: Readonly<Record<"atStart" | "lookingAhead" | "cutting", Value>>;
  readonly drops: DropCauses;
};

const STATES = ["idle", "trying", "measuring", "writing", "cutting"] as const;

export const controlProbe = new Probe<
  Readonly<Record<"isUnwanted" | "isLoaded" | "scanned" | "hasScanned", Value>> & {
    readonly isIn: Readonly<Record<(typeof STATES)[number], Value>>;
  }
>("the scatter engine's control");

/**
 * A frame is written only once it is known to fit, so nothing is ever undone. Most fit in the first descriptor, and take
 * one step. A payload that spills into one more takes two. For any other, the cursor goes through the descriptors twice:
 * first measuring, and then writing.
 */
export function scatterControl(m: Module, plan: Plan, inputs: ControlInputs): ControlOutputs {
  m.describe("Decides what each step of the scatter engine does.", {
    does: "What this cycle does. All are low in a first cycle.",
    joins: "The frame joins its unit. If that was cut, the frame leaves alone, whatever its verdict says.",
    opens: "The frame opens a unit.",
    hasDescriptor: "The descriptor in hand is the cursor's.",
    mayTakeHead: "If this step ends, it has taken the head of its queue.",
    triesJoin: "This is the first step of a join.",
    scanned: "The next entry that a cut closes.",
    isWaiting: "The queue's next buffer is not on the chip.",
    demands: "That was so since the frame began.",
    drops: "Why a frame is dropped.",
  });
  const { step, next, descriptor, orders, fits } = inputs;
  // With several queues, one that has no buffers must not hold up the others.
  const dropsWhenDry = Constant(cardOf(plan).queuePairs > 1, 1);
  const state = m.stateMachine("state", STATES);
  const { joins, opens, isUnwanted } = m.register("frame", { joins: 1, opens: 1, isUnwanted: 1 });
  const { isAtStart, isLoaded } = m.register("cursor", { isAtStart: 1, isLoaded: 1 });
  const scanned = m.register("scanned", plan.bits.units);
  const hasScanned = m.register("has_scanned", 1);
  const does = m.forward("does", ACTIONS);
  const drops = m.forward("drops", { bad: 1, notReady: 1, tooLong: 1, noBuffer: 1 });

  const hasDescriptor = m.wire("has_descriptor", isLoaded.and(descriptor.isThere));
  const isMissing = m.wire("is_missing", isLoaded.andNot(descriptor.isThere));
  const isDry = m.wire("is_dry", All(dropsWhenDry, isMissing, descriptor.isDry));
  const isLastPiece = m.wire("is_last_piece", fits.and(descriptor.isLast.or(inputs.isInQueue.not())));
  const spills = m.wire(
    "spills",
    All(joins, inputs.canSpill, inputs.isMergeable, descriptor.isThere, descriptor.isLast),
  );
  const lacksSummary = All(state.is("trying"), step.joins, inputs.hasSummary.not());
  const isPastLastEntry = m.pipe("is_past_last_entry", scanned.eq(plan.flows));
  const sawNext = m.pipeWithReset("saw_next", next.valid);
  m.drive(does.step, All(inputs.isSecondCycle, inputs.isFree, m.pipe("has_summary", lacksSummary.not())));

  const restart = (then: "measuring" | "writing"): void => {
    m.set([does.restart, isAtStart], 1);
    m.set(isLoaded, 0);
    state.goto(then);
  };
  const advance = (): void => {
    m.set(does.advance, 1);
    m.set(isAtStart, 0);
  };
  const finish = (): void => {
    m.set(does.finish, 1);
    m.set(does.endFrame, step.isFrame);
    state.goto("idle");
  };
  const drop = (cause: keyof DropCauses): void => {
    m.set([does.skip, drops[cause]], 1);
    finish();
  };
  const write = (): void => {
    m.set(does.write, 1);
    m.when(isLastPiece, () => {
      m.set(does.endWriting, 1);
      finish();
    }).otherwise(() => {
      advance();
      state.goto("writing");
    });
  };
  // A segment that cannot join closes its unit as it stands, and tries again as a lone frame.
  const refuse = (cause: keyof DropCauses): void => {
    m.when(joins, () => {
      m.set(does.closeUnit, 1);
      m.set(joins, 0);
      restart("measuring");
    }).otherwise(() => drop(cause));
  };

  m.when(does.step, () => {
    m.set(isLoaded, state.is("measuring", "writing"));
    state.in("trying", () => {
      m.when(step.isFrame.not(), () => {
        m.set([does.closeUnit, does.skip], [step.closes.and(inputs.unitIsOpen), step.skips]);
        finish();
      })
        .elseWhen(step.isBad, () => drop("bad"))
        .elseWhen(isUnwanted, () => drop("notReady"))
        .elseWhen(isDry.andNot(joins), () => drop("noBuffer"))
        .elseWhen(joins.or(descriptor.isThere).and(fits), write)
        .elseWhen(spills, () => {
          write();
          m.set([does.spill, isLoaded], 1);
        })
        .otherwise(() => restart("measuring"));
    });
    state.in("measuring", () => {
      m.when(hasDescriptor, () => {
        m.when(fits, () => {
          m.set(does.confirm, 1);
          restart("writing");
        })
          .elseWhen(descriptor.isLast.andNot(inputs.isMergeable), () => refuse("tooLong"))
          .otherwise(advance);
      }).elseWhen(isMissing, () => {
        m.when(orders.isStopping, () => refuse("notReady"))
          .elseWhen(isDry, () => refuse("noBuffer"))
          .elseWhen(orders.givesUp, () => refuse("tooLong"))
          .elseWhen(orders.cuts, () => {
            m.set(does.beginCut, 1);
            m.set([joins, scanned, hasScanned], 0);
            state.goto("cutting");
          });
      });
    });
    state.in("writing", () => m.when(hasDescriptor, write));
    state.in("cutting", () => {
      m.set([does.scan, hasScanned], 1);
      m.set(does.closeUnit, hasScanned.and(inputs.unitIsOpen));
      m.set(scanned, scanned.add(1));
      m.when(isPastLastEntry, () => {
        m.set(opens, opens.andNot(orders.opensNothing));
        restart("measuring");
      });
    });

    // Only these two states have asked the pool for the next step's descriptor.
    m.when(sawNext.and(state.is("idle").or(state.is("trying").and(does.finish))), () => {
      m.set([does.load, isAtStart, isLoaded], 1);
      m.set(joins, next.joins.and(next.isOpen));
      m.set(opens, next.opens.andNot(orders.opensNothing));
      m.set(isUnwanted, next.isEarly.or(orders.isStopping));
      state.goto("trying");
    });
  });

  const isTrying = m.wire(
    "is_trying_frame",
    state.is("trying").andNot(Any(step.isFrame.not(), step.isBad, isUnwanted)),
  );
  const isWaiting = m.wire("is_waiting", state.is("measuring").and(isMissing));
  const [idle, trying, measuring, writing, cutting] = STATES.map((name) => state.is(name));
  const isIn = { idle, trying, measuring, writing, cutting };
  controlProbe.offer(m, { isIn, isUnwanted, isLoaded, scanned, hasScanned });
  return {
    ...{ does, drops, joins, opens, hasDescriptor, isWaiting },
    is: { atStart: isAtStart, lookingAhead: state.is("idle", "trying"), cutting: state.is("cutting") },
    mayTakeHead: All(isTrying, joins.not(), descriptor.isThere),
    triesJoin: isTrying.and(joins),
    scanned: scanned.truncate(plan.bits.entry),
    demands: flag(m, "demands", { set: isWaiting, clear: state.is("measuring").not() }),
  };
}
