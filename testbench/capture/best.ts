import {
  isLegalLength,
  type Classified,
  type Features,
  type InputFrame,
  type Member,
  type Policy,
} from "../model/index.js";
import { endReason, joinChecks } from "../model/join.js";
import { joined, unitOf, type Unit } from "../model/unit.js";
import { RecentMap } from "./recent-map.js";

const REMEMBERED_UNITS = 16384;

function headersOf(segment: Member): Member {
  const bytes = new Uint8Array(segment.bytes.subarray(0, segment.payloadStart));
  return segment.within({ number: 0, bytes, user: 0n, id: 0n });
}

/**
 * Counts the frames that would leave a core with unlimited room and no timers. It applies the golden model's
 * rules to headers alone, because the model itself would hold the payload of every connection in the capture.
 */
export class BestCase {
  framesOut = 0;
  private readonly units = new RecentMap<Unit>(REMEMBERED_UNITS);

  constructor(
    private readonly features: Features,
    private readonly policy: Policy,
  ) {}

  /** False once so many units were open that old ones were forgotten: the count may then be a little high. */
  get isExact(): boolean {
    return !this.units.hasForgotten;
  }

  /** Says whether the frame joined a unit. */
  add(frame: InputFrame, found: Classified): boolean {
    if (!isLegalLength(frame, this.features)) return false;
    if (found.class === "C2") this.units.clear();
    if (found.class === "C3") this.units.delete(found.segment.connection);
    const joins = found.class === "C4" && this.joins(headersOf(found.segment));
    if (!joins) this.framesOut++;
    return joins;
  }

  private joins(segment: Member): boolean {
    const { policy, units } = this;
    const { connection } = segment;
    const met = units.get(connection);
    const joins =
      met !== undefined &&
      joinChecks(segment, policy, this.features).every((check) => check.holds(met, segment, policy));
    // No rule looks further back than the segment before the last, so the chain is cut there.
    const unit = joins ? joined({ ...met, before: undefined }, segment) : unitOf(segment);
    if (endReason(unit, policy, this.features)) units.delete(connection);
    else units.set(connection, unit);
    return joins;
  }
}
