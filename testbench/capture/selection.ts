import { UsageError, withTempFolder } from "../../tools/index.js";
import { sentTo } from "./address.js";
import { Census } from "./census.js";
import { Copies } from "./copies.js";
import { framesOf, storeCapture, type Capture } from "./reader.js";
import type { CapturedFrame, CaptureInterface } from "./record.js";
import type { HeldFrames } from "./sample.js";
import { printable } from "./source.js";

export const DIRECTIONS = ["both", "in", "out"] as const;

/** Which frames of a capture reach the core. */
export interface SelectionOptions {
  /** Keeps only the frames sent to these addresses: IPv4, IPv6 or MAC, with commas between. */
  readonly to?: string;
  /** Keeps only the frames recorded on these interfaces: names or numbers, with commas between. */
  readonly interface?: string | number;
  /** Leaves out the frames that were recorded as going the other way. */
  readonly direction?: (typeof DIRECTIONS)[number];
  /** Also leaves out the copies of a packet that one interface recorded. */
  readonly dropCopies?: boolean;
}

/** The option that left a frame out, or "copy" if another frame stands for it. */
export type Exclusion = "to" | "interface" | "direction" | "copy";

export interface InterfaceFacts {
  /** Its name, or else its number. */
  readonly name: string;
  readonly frames: number;
  readonly kept: number;
  readonly copies: number;
}

export interface SelectionFacts {
  /** Frames left out because they were recorded more than once. */
  readonly copies: number;
  /** Those that the most frames were kept from, or else that have the most. */
  readonly interfaces: readonly InterfaceFacts[];
}

const LISTED_INTERFACES = 16;

function labelOf({ name, number }: CaptureInterface): string {
  return name ?? String(number ?? "any");
}

/** Chooses the frames of a capture that reach the core. */
export class Selection {
  private readonly census = new Census();
  private readonly verdicts = new Map<string, { kept: number; copies: number }>();
  private readonly isSentTo: (frame: Buffer) => boolean;
  private readonly chosen: readonly string[] | undefined;
  private copies: Copies | undefined;
  private copyCount = 0;

  constructor(private readonly options: SelectionOptions) {
    if (options.direction !== undefined && !DIRECTIONS.includes(options.direction))
      throw new UsageError(`direction must be one of ${DIRECTIONS.join(", ")}.`);
    this.isSentTo = options.to === undefined ? () => true : sentTo(options.to);
    this.chosen = options.interface
      ?.toString()
      .split(",")
      .map((word) => word.trim());
  }

  get facts(): SelectionFacts {
    const all = Array.from(this.census.interfaces.values(), ({ source, frames }) => ({
      name: labelOf(source),
      frames,
      ...(this.verdicts.get(source.id) ?? { kept: 0, copies: 0 }),
    })).sort((a, b) => b.kept - a.kept || b.frames - a.frames);
    return { copies: this.copyCount, interfaces: all.slice(0, LISTED_INTERFACES) };
  }

  /** Whether `survey` must come before `judge`. */
  needsSurvey(capture: Capture | HeldFrames): boolean {
    const mayHaveLayers =
      "held" in capture ? capture.held.at(0)?.interface !== undefined : capture.mayHaveLayers;
    return mayHaveLayers || this.chosen !== undefined || this.options.dropCopies === true;
  }

  /** Reads the capture to count its interfaces, and if it may hold copies, again to find them. */
  async survey(
    capture: Capture | HeldFrames,
    scratch: string,
    onFrame?: (number: number) => void,
  ): Promise<void> {
    if (!("held" in capture)) await storeCapture(capture, scratch);
    const readAll = async (visit: (frame: CapturedFrame, isWanted: boolean) => void): Promise<void> => {
      for await (const frame of this.frames(capture)) {
        visit(frame, this.optionAgainst(frame) === undefined);
        onFrame?.(frame.number);
      }
    };
    await readAll((frame, isWanted) => this.census.add(frame, isWanted));
    this.checkChosen(capture.name);
    const copies = new Copies(this.census, scratch, this.options.dropCopies === true);
    if (!copies.arePossible) return;
    await readAll((frame, isWanted) => isWanted && copies.add(frame));
    copies.settle();
    if (copies.showLayers) this.copies = copies;
  }

  /** All frames, those that `judge` will leave out too. */
  frames(
    capture: Capture | HeldFrames,
    onWarning?: (message: string) => void,
  ): AsyncIterable<CapturedFrame> | Iterable<CapturedFrame> {
    if ("held" in capture) return capture.held;
    return framesOf(capture, { onWarning, needs: (source) => this.isChosen(source) });
  }

  /** Nothing, for a frame that is kept. */
  judge(frame: CapturedFrame): Exclusion | undefined {
    const option = this.optionAgainst(frame);
    if (option) return option;
    const isCopy = this.copies?.has(frame.number);
    if (isCopy) this.copyCount++;
    if (frame.interface) {
      const verdicts = this.verdicts.get(frame.interface.id) ?? { kept: 0, copies: 0 };
      verdicts[isCopy ? "copies" : "kept"]++;
      this.verdicts.set(frame.interface.id, verdicts);
    }
    return isCopy ? "copy" : undefined;
  }

  private optionAgainst(frame: CapturedFrame): Exclusion | undefined {
    const { direction = "both" } = this.options;
    if (!this.isChosen(frame.interface)) return "interface";
    if (direction !== "both" && (frame.direction ?? direction) !== direction) return "direction";
    return this.isSentTo(frame.bytes) ? undefined : "to";
  }

  private isChosen(source: CaptureInterface | undefined): boolean {
    return this.chosen?.some((word) => isCalled(source, word)) ?? true;
  }

  private checkChosen(name: string): void {
    const sources = Array.from(this.census.interfaces.values(), ({ source }) => source);
    const unknown = this.chosen?.find((word) => !sources.some((source) => isCalled(source, word)));
    if (unknown === undefined) return;
    const known = sources
      .filter(({ name, number }) => name !== undefined || number !== undefined)
      .slice(0, LISTED_INTERFACES)
      .map((source) =>
        source.name && source.number !== undefined ? `${source.number} (${source.name})` : labelOf(source),
      );
    const remedy =
      known.length > 0 ? `Choose from ${known.join(", ")}.` : "It names none: leave out --interface.";
    throw new UsageError(`${name} has no frame on interface "${printable(unknown)}". ${remedy}`);
  }
}

/** How many of these frames `dropCopies` would leave out. */
export function countCopies(frames: HeldFrames): Promise<number> {
  const selection = new Selection({ dropCopies: true });
  return withTempFolder(async (scratch) => {
    await selection.survey(frames, scratch);
    return frames.held.filter((frame) => selection.judge(frame) === "copy").length;
  });
}

const isCalled = (source: CaptureInterface | undefined, word: string): boolean =>
  word === source?.name || word === source?.number?.toString();
