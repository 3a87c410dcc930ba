import { defaultSettings, geometryOf } from "../../hdl/rsc/geometry.js";
import type { Config } from "../../hdl/rsc/config.js";
import { enableBits, PRESETS, TUNNEL_PORTS } from "../../hdl/rsc/params.js";
import { carriedBits } from "../../hdl/rsc/shells/ports.js";
import { UsageError } from "../../tools/errors.js";
import { checkFitsDelivery, deliveryOf } from "./delivery.js";
import { checkNameIsNoPort } from "./name.js";
import { checkOverlays } from "./overlays.js";
import { parseOptions, type Options } from "./schema.js";
import { checkFitsShell, shellDefaults, shellWarnings } from "./shells.js";

const PROMISED_LATENESS_US = 2;

/** Applies `options` over their preset. Throws a UsageError that names whatever is impossible. */
export function resolveConfig(options: Options = {}): Config {
  const { delivery, transport, queueSize, mac, ...given } = parseOptions(options);
  const delivered = { delivery, transport, queueSize, mac };
  checkFitsDelivery({ ...given, ...delivered });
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
  const hardware = {
    ...chosen,
    ...deliveryOf(delivered, chosen.flows),
    idWidth: chosen.idWidth + carriedBits(chosen),
  };
  checkNameIsNoPort(hardware);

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
  const warnings = shellWarnings(config);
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
