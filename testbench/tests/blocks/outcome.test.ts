import { describe, expect, test } from "vitest";
import { range, snakeCase } from "../../../hdl/lang/index.js";
import { CHECKSUM_STATUS, KINDS, REASON_NAMES, REASONS, type Reason } from "../../../hdl/rsc/reasons.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, LARGE, NARROW, VIRTIO } from "./cores.js";
import { Script } from "./driver.js";
import { withoutAbsent } from "./ports.js";
import { Scoreboard } from "./scoreboard.js";

// Each list is in the order in which its reasons are named.
const FAULTS = ["tcpFlags", "tcpOptions", "geneveFlags", "udpEmpty", "udpNoChecksum", "vlanLeftOut"] as const;
const MISMATCHES = [
  ...["ethernetMismatch", "tunnelMismatch", "ipMismatch"],
  ...["ecnMismatch", "timestampMismatch", "sequenceGap"],
];
const CHANGES = ["ackBackwards", "groHeader", "groLonger", "udpTtl", "udpLonger"];
/** These are for the other blocks to name. */
const OF_SWEEPS: Reason[] = ["flush", "idleTimeout", "maxAge", "settingChanged"];

type Flags = Record<string, boolean>;
const firstOf = (flags: Flags) => Object.keys(flags).find((name) => flags[name]) as Reason | undefined;

/** A frame and a decision that fit each other. A flag whose port the core lacks stays low. */
function randomCase(random: Random, has: (port: string) => boolean) {
  const flags = <N extends string>(prefix: string, names: readonly N[], chance: number) =>
    Object.fromEntries(
      names.map((name) => [name, has(`${prefix}_${snakeCase(name)}`) && random.chance(chance)]),
    ) as Record<N, boolean>;
  const showsPorts = random.chance(0.9);
  const is = {
    ...{ valid: true, showsPorts, hidesPorts: !showsPorts && random.chance(0.6) },
    ...flags("parsed_is", ["hasIpChecksum", "hasInnerIpChecksum"], 0.5),
  };
  const { isUdp, isTunnel, ...rest } = flags(
    "parsed_outline_framing",
    ["isUdp", "isTunnel", "isGeneve", "isIpv6"],
    0.4,
  );
  const framing = {
    ...rest,
    isUdp,
    isTunnel: isTunnel && !isUdp,
    isGeneve: rest.isGeneve && isTunnel && !isUdp,
  };
  const [disabled, user] = [random.chance(showsPorts ? 0.05 : 0.3), random.chance(0.04)];
  const isOnlyUdp = isUdp && (showsPorts || random.chance(0.5));
  const hasPayload = random.chance(0.75);
  const traits = {
    ...flags("parsed_traits", ["gro", "countsDupAcks", "lacksUdpChecksum"], 0.4),
    ...{ hasPayload, endsUnit: !isUdp && random.chance(0.2) },
    faults: flags("parsed_traits_faults", ["badLength", ...FAULTS], random.pick([0, 0, 0, 0.2])),
  };
  const [ipIsGood, tcpIsGood] = [random.chance(0.96), random.chance(0.96)];
  const checksums = { ipIsGood, tcpIsGood, allAreGood: ipIsGood && tcpIsGood && random.chance(0.98) };
  const obstacles = {
    ...flags("obstacles", ["hashCollision", "groCwr"], 0.08),
    ...flags("obstacles", ["unitIsUdp"], 0.3),
    mismatches: flags("obstacles_mismatches", MISMATCHES, random.pick([0, 0, 0.2])),
    changes: flags("obstacles_changes", CHANGES, random.pick([0, 0.25])),
  };

  const { badLength, ...laterFaults } = traits.faults;
  const exception = firstOf({
    badFrame: user,
    badLength,
    badChecksum: !checksums.allAreGood,
    ...laterFaults,
  });
  const [hasData, idFits] = [random.chance(0.9), random.chance(0.85)];
  const mismatch = firstOf(obstacles.mismatches);
  const { groCwr, hashCollision } = obstacles;
  const hindrance = firstOf({ dataAfterAck: !hasData, ...obstacles.changes, groId: !idFits, groCwr });

  const isEligible = showsPorts && !disabled && !exception;
  const hasEntry = showsPorts && !disabled && random.chance(0.9);
  const wasOpen = hasEntry && random.chance(0.85);
  const isFree = !hashCollision && !mismatch && !(hasPayload ? hindrance : groCwr);
  const joined = wasOpen && isEligible && isFree && random.chance(0.7);
  const wantedToOpen = isEligible && (hasPayload || traits.countsDupAcks) && !traits.endsUnit;
  const opened = wantedToOpen && hasEntry && !joined && random.chance(0.7);
  const isShorter = random.chance(0.4);
  const staysOpen = joined ? !traits.endsUnit && !isShorter && (!isUdp || random.chance(0.3)) : opened;
  const decision = {
    ...{ hasEntry, isEligible, wasOpen, joined, wantedToOpen, opened, staysOpen, isShorter, idFits },
    before: { hasData },
  };
  const parsed = { is, outline: { disabled, user, isOnlyUdp, framing }, traits };
  return { inputs: { parsed, checksums, obstacles, decision }, exception, mismatch, hindrance };
}
type Case = ReturnType<typeof randomCase>;

const ackReason = ({ gro }: { gro: boolean }) => (gro ? "groAck" : "pureAck");
const pushReason = ({ gro }: { gro: boolean }) => (gro ? "groPush" : "push");

function aloneReason({ inputs: { parsed, decision }, exception }: Case): Reason {
  const { is, traits } = parsed;
  if (!is.showsPorts && !is.hidesPorts) return "other";
  if (parsed.outline.disabled) return "disabled";
  if (is.hidesPorts) return "hiddenPorts";
  if (exception) return exception;
  if (decision.wantedToOpen) return decision.hasEntry ? "bufferShort" : "tableFull";
  return traits.hasPayload || traits.countsDupAcks ? pushReason(traits) : ackReason(traits);
}

function closeReason({
  inputs: { parsed, decision, obstacles },
  exception,
  mismatch,
  hindrance,
}: Case): Reason {
  const { traits } = parsed;
  if (decision.joined && parsed.outline.framing.isUdp) return decision.isShorter ? "udpShorter" : "udpCount";
  if (decision.joined) return traits.endsUnit ? pushReason(traits) : "groShorter";
  if (obstacles.hashCollision) return "hashCollision";
  return exception ?? mismatch ?? (traits.hasPayload ? (hindrance ?? "lengthLimit") : ackReason(traits));
}

/** A frame counts for the unit that it fails to join, and for itself. Plain UDP never does. */
function abortsOf(each: Case, refused: boolean) {
  const { parsed, decision, obstacles } = each.inputs;
  const failed = decision.wasOpen && !decision.joined && closeReason(each) !== "lengthLimit";
  const forUnit = failed && (decision.isEligible || obstacles.hashCollision);
  const forItself = refused || !(decision.isEligible || ["other", "disabled"].includes(aloneReason(each)));
  return Number(forUnit && !obstacles.unitIsUdp) + Number(forItself && !parsed.outline.isOnlyUdp);
}

function sidebandOf({ parsed: { is, outline, traits }, checksums }: Case["inputs"]) {
  const status = (isChecked: boolean, isGood: boolean) =>
    CHECKSUM_STATUS[isChecked && !outline.user ? (isGood ? "good" : "bad") : "notChecked"];
  const { isUdp, isIpv6 } = outline.framing;
  const hasChecksum = !(isUdp && !isIpv6 && traits.lacksUdpChecksum);
  return {
    user: outline.user,
    ipChecksum: status(is.hasIpChecksum || is.hasInnerIpChecksum, checksums.ipIsGood),
    tcpChecksum: status(is.showsPorts && !traits.faults.badLength && hasChecksum, checksums.tcpIsGood),
  };
}

function kindOf({ is, outline: { framing } }: Case["inputs"]["parsed"]) {
  if (!is.showsPorts) return 0;
  return KINDS[framing.isTunnel ? (framing.isGeneve ? "geneve" : "vxlan") : framing.isUdp ? "udp" : "tcp"];
}

describe.each([NARROW, VIRTIO, LARGE])("the outcome in %s", (_, hardware) => {
  const { plan, block } = blocksOf(hardware);

  test("names the first reason that applies, counts the aborts, and tells only of checksums that exist", async () => {
    const outcome = block("outcome");
    const [script, board, random] = [new Script(), new Scoreboard(outcome), new Random(1)];
    const named = new Set<Reason>(OF_SWEEPS);
    const codeOf = (reason: Reason) => named.add(reason) && REASONS[reason].code;
    for (const item of range(600).map((count) => count * plan.lookupSpacing)) {
      const each = randomCase(random, (port) => outcome.signals.has(port));
      const { decision, obstacles, parsed } = each.inputs;
      const { wasOpen, staysOpen, joined, opened } = decision;
      const [isAlone, closesUnit] = [!joined && !opened, wasOpen && !(joined && staysOpen)];
      const refused = isAlone && decision.wantedToOpen;
      script.item(item, withoutAbsent(outcome, each.inputs));
      board.owe(item, {
        ...{ refused, collided: wasOpen && obstacles.hashCollision, aborts: abortsOf(each, refused) },
        ...(refused && { refusedReason: codeOf(aloneReason(each)) }),
        verdict: {
          ...{ valid: 1, wasOpen, staysOpen, closesUnit, joins: joined, opens: opened },
          ...(isAlone && { aloneReason: codeOf(aloneReason(each)) }),
          ...(closesUnit && { closeReason: codeOf(closeReason(each)) }),
          sideband: { ...sidebandOf(each.inputs), ...(plan.udp && { kind: kindOf(parsed) }) },
        },
      });
    }
    board.check(await script.run(outcome));
    expect(board.countOf({ aborts: 2 })).toBeGreaterThan(5);
    if (plan.tunnels) expect(named).toEqual(new Set(REASON_NAMES));
  });
});
