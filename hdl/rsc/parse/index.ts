// Parsing: from the beats of a frame to all that can be said of it without knowing any other.
import { stageOf, type Module } from "../../lang/index.js";
import { placer } from "../block.js";
import type { Plan } from "../plan.js";
import type { SettingValues } from "../records.js";
import type { FlowIdentity } from "../seam.js";
import { checksumVerifier, type Checksums } from "./checksum-verifier.js";
import { classifier } from "./classifier.js";
import type { ParsedFrame } from "./frame.js";
import { headerParser, type ParserInputs } from "./header-parser.js";
import { headerSums } from "./header-sums.js";

export type Parsed = {
  readonly frame: ParsedFrame;
  readonly checksums: Checksums;
  /** The stage in which a frame meets the settings. */
  readonly settingsStage: number;
};

export function parse(
  top: Module,
  plan: Plan,
  input: ParserInputs,
  settings: SettingValues,
): Parsed & { flow: FlowIdentity } {
  const place = placer(top, plan);
  const { outline, sorted, claims, words, ...headers } = place("parser", headerParser, {
    ...input,
    settings,
  });
  const { hasHeader, header } = headers;
  const { framing } = outline;
  const { lengths, classified } = place("classifier", classifier, {
    outline,
    sorted,
    claims,
    hasHeader,
    settings,
  });
  const { shares, sums } = place("header_sums", headerSums, {
    ...{ words, framing, hasHeader, isLong: claims.isLong, ttl: header.ip.ttl },
    ...{ transportBytes: lengths.transportBytes, payloadBytes: classified.traits.payloadBytes },
  });
  const { checksums } = place("verifier", checksumVerifier, {
    ...{ beat: input.beat, lengths, sums },
    frame: { ...sorted, ...framing, lacksUdpChecksum: classified.traits.lacksUdpChecksum },
  });
  const { addresses, ports } = header.key;
  return {
    frame: { ...classified, ...headers, shares },
    checksums,
    settingsStage: stageOf(sorted),
    flow: { addresses, ports, isIpv6: framing.isIpv6, tags: framing.tags, layers: sorted.layers },
  };
}
