import { UsageError } from "../../tools/index.js";
import { MOST_INTERFACES } from "./pcapng.js";
import type { CapturedFrame, CaptureInterface } from "./record.js";
import { viewOf } from "./view.js";

export interface InterfaceCount {
  readonly source: CaptureInterface;
  frames: number;
  /** Those that the options keep, copies included; and of these, the ones that were not sent. */
  wanted: number;
  received: number;
}

/** What a first reading shows of a capture's interfaces. */
export class Census {
  readonly interfaces = new Map<string, InterfaceCount>();
  lastNumber = 0;
  /** The fewest bytes that a cut left of an innermost packet. */
  shortestCut = Infinity;

  add(frame: CapturedFrame, isWanted: boolean): void {
    this.lastNumber = frame.number;
    const cut = isWanted && frame.missingBytes > 0 && viewOf(frame.bytes)?.packet;
    if (cut) this.shortestCut = Math.min(this.shortestCut, frame.bytes.length - cut.start);
    const source = frame.interface;
    if (!source) return;
    const count = this.interfaces.get(source.id) ?? { source, frames: 0, wanted: 0, received: 0 };
    if (this.interfaces.set(source.id, count).size > MOST_INTERFACES) {
      throw new UsageError(
        `The capture has over ${MOST_INTERFACES} interfaces, the limit. Split it with editcap -c.`,
      );
    }
    count.frames++;
    if (!isWanted) return;
    count.wanted++;
    if (frame.direction !== "out") count.received++;
  }

  /** The interfaces with wanted frames. The one that received the most comes first, or on a tie the first seen. */
  get ranked(): CaptureInterface[] {
    return [...this.interfaces.values()]
      .filter(({ wanted }) => wanted > 0)
      .sort((a, b) => b.received - a.received || b.wanted - a.wanted)
      .map(({ source }) => source);
  }
}
