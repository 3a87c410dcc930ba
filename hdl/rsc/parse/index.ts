// Parsing: from the beats of a frame to all that can be said of it without knowing any other.
import type { Module } from "../../lang/index.js";
import { placer } from "../block.js";
import type { Plan } from "../plan.js";
import type { SettingValues } from "../records.js";
import { checksumVerifier, type Checksums } from "./checksum-verifier.js";
import { classifier } from "./classifier.js";
import type { ParsedFrame } from "./frame.js";
import { headerParser, type ParserInputs } from "./header-parser.js";
import { headerSums } from "./header-sums.js";

export type Parsed = { readonly frame: ParsedFrame; readonly checksums: Checksums };

export function parse(top: Module, plan: Plan, input: ParserInputs, settings: SettingValues): Parsed {
  const place = placer(top, plan);
  const { outline, header, hasHeader } = place("parser", headerParser, input);
  const { lengths, classified } = place("classifier", classifier, { outline, header, hasHeader, settings });
  const { shares, ...sums } = place("header_sums", headerSums, {
    header,
    hasHeader,
    tcpBytes: lengths.tcpBytes,
  });
  const { checksums } = place("verifier", checksumVerifier, {
    beat: input.beat,
    framing: outline.framing,
    datagramEnd: lengths.datagramEnd,
    hasHeader,
    sums,
  });
  return { frame: { ...classified, header, shares }, checksums };
}
