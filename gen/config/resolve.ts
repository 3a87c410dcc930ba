import { defaultSettings, geometryOf, leastFrameFifoKib } from "../../hdl/rsc/geometry.js";
import type { Config } from "../../hdl/rsc/config.js";
import { enableBits, PRESETS, TUNNEL_PORTS, type Hardware } from "../../hdl/rsc/params.js";
import { carriedBits } from "../../hdl/rsc/shells/ports.js";
import { UsageError } from "../../tools/errors.js";
import { cardWarnings, checkFitsDelivery, deliveryAskedBy, withDelivery } from "./delivery.js";
import { checkNameIsNoPort } from "./name.js";
import { checkOverlays } from "./overlays.js";
import { parseOptions, type Options } from "./schema.js";
import { checkFitsShell, shellDefaults, shellWarnings } from "./shells.js";

const PROMISED_LATENESS_US = 2;

function checkFrameFifo(hardware: Hardware): void {
  const { frameFifoKib, maxFrame } = hardware;
  const least = leastFrameFifoKib(hardware);
  if (frameFifoKib !== undefined && frameFifoKib < least) {
    throw new UsageError(
      `frame-fifo-kib ${frameFifoKib} is too small for max-frame ${maxFrame}, which needs ${least}. ` +
        "Raise frame-fifo-kib or lower max-frame.",
    );
  }
}

/** Applies `options` over their preset. Throws a UsageError that names whatever is impossible. */
export function resolveConfig(options: Options = {}): Config {
  const given = parseOptions(options);
  const delivery = deliveryAskedBy(given);
  checkFitsDelivery({ ...given, delivery });
  checkOverlays({ ...given, delivery });
  const { shell } = given;
  const {
    preset = "10g",
    enableAtReset = delivery === "virtio",
    rules = delivery === "virtio" ? "gro" : undefined,
    dupAcks,
    closeOnPsh,
    maxUnitBytes,
    idleTimeoutUs,
    maxAgeUs,
    vxlanPort = TUNNEL_PORTS.vxlanPort,
    genevePort = TUNNEL_PORTS.genevePort,
    ...sizes
  } = { ...shellDefaults(given), ...given };
  const chosen = { ...PRESETS[preset], ...sizes };
  if (shell) checkFitsShell(shell, { ...chosen, maxUnitBytes });
  const hardware = withDelivery({ ...chosen, idWidth: chosen.idWidth + carriedBits(chosen) });
  checkNameIsNoPort(hardware);
  checkFrameFifo(hardware);

  const { unitBytesLimit } = geometryOf(hardware);
  if (given.maxUnitBytes !== undefined && given.maxUnitBytes > unitBytesLimit) {
    throw new UsageError(
      `max-unit-bytes ${maxUnitBytes} does not fit buffer-kib ${hardware.bufferKib}, which allows ` +
        `${unitBytesLimit}. Lower max-unit-bytes or raise buffer-kib.`,
    );
  }
  const defaults = defaultSettings(hardware);
  return {
    preset,
    ...hardware,
    resetSettings: {
      ...enableBits(hardware, enableAtReset),
      rules: rules ?? defaults.rules,
      dupAcks: dupAcks ?? defaults.dupAcks,
      closeOnPsh: closeOnPsh ?? defaults.closeOnPsh,
      // A shell's default gives way to a small buffer.
      maxUnitBytes: Math.min(maxUnitBytes ?? defaults.maxUnitBytes, unitBytesLimit),
      idleTimeoutUs: idleTimeoutUs ?? defaults.idleTimeoutUs,
      maxAgeUs: maxAgeUs ?? defaults.maxAgeUs,
      ...(hardware.tunnels && { vxlanPort, genevePort }),
    },
  };
}

/** What is allowed about `config` but probably not wanted. */
export function configWarnings(config: Config): string[] {
  const latenessUs = geometryOf(config).timerLatenessCycles / config.clockMhz;
  const datapathGbps = (config.dataWidth * config.clockMhz) / 1000;
  const warnings = [...shellWarnings(config), ...cardWarnings(config)];
  if (latenessUs > PROMISED_LATENESS_US) {
    warnings.push(
      `With ${config.flows} flows at ${config.clockMhz} MHz a timer may fire ${latenessUs.toFixed(2)} µs late, ` +
        `not the usual ${PROMISED_LATENESS_US} µs at most. Lower flows or raise clock-mhz.`,
    );
  }
  if (datapathGbps < config.linkGbps) {
    warnings.push(
      `${config.dataWidth} bits at ${config.clockMhz} MHz carry ${Number(datapathGbps.toFixed(2))} Gb/s, ` +
        `less than link-gbps ${config.linkGbps}. Raise data-width or clock-mhz.`,
    );
  }
  return warnings;
}
