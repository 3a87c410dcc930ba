import type { Hardware } from "../../hdl/rsc/params.js";
import type { Step } from "../sim/types.js";
import { mistakesOn } from "../sim/virtio/mistakes.js";
import type { DriverStep } from "../sim/virtio/types.js";
import { randomModeration, randomOffloads, randomSteering, refusedCommand } from "./commands.js";
import { randomHost } from "./hosts.js";
import type { Random } from "./random.js";
import { randomTransmit } from "./transmit-traffic.js";

function randomRestart(random: Random, hardware: Hardware): DriverStep {
  return {
    kind: "restartDriver",
    host: randomHost(random, hardware),
    mistake: random.chance(0.5) ? random.pick(mistakesOn(hardware)) : undefined,
    isFunctionReset: random.chance(0.3),
    pause: random.pick([0, 0, random.int(1, 500)]),
    inFlight: random.chance(0.7),
  };
}

/** Puts a driver's doings between the steps, in spells that each lean on some of them. */
export function* withBusyDriver(random: Random, hardware: Hardware, steps: Iterable<Step>): Generator<Step> {
  const doings: readonly [make: () => DriverStep, chances: readonly number[]][] = [
    [() => randomTransmit(random, hardware), [0, 0, 0.02, 0.5]],
    [() => randomOffloads(random), [0, 0, 0.002, 0.03]],
    [() => randomSteering(random, hardware), [0, 0, 0.002, 0.02]],
    [() => randomModeration(random, hardware), [0, 0, 0.002, 0.01]],
    [
      () => ({ kind: "starve", pair: random.int(0, 31), isStarved: random.chance(0.4), inFlight: true }),
      [0, 0, 0.005],
    ],
    [() => refusedCommand(random, hardware), [0, 0, 0, 0.01]],
    [() => ({ kind: "link", isUp: random.chance(0.5), inFlight: true }), [0, 0, 0, 0.01]],
    [() => randomRestart(random, hardware), [0.001, 0.002, 0.01]],
  ];
  let spell: number[] = [];
  for (const step of steps) {
    if (spell.length === 0 || random.chance(0.004)) spell = doings.map(([, chances]) => random.pick(chances));
    yield step;
    for (const [index, [make]] of doings.entries()) if (random.chance(spell[index])) yield make();
  }
}
