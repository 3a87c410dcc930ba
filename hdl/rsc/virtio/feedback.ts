// The parts of the card all talk to each other. These are the inputs that are needed before what drives them is placed.
import { Channel, Value, type Bundle, type Module, type Ports } from "../../lang/index.js";
import { OFFSET_BITS } from "../../lib/write-request.js";
import { LENGTH_BITS } from "../../virtio/layout.js";
import type { ClassInputs } from "../../virtio/ports.js";
import type { Plan } from "../plan.js";
import { cardOf, largestSizes } from "./card.js";
import type { ControlInputs } from "./control/index.js";
import type { NetDeviceInputs } from "./net-device.js";
import type { ReceivePathInputs } from "./receive/index.js";
import { widthsOf } from "./receive/shape.js";
import type { TransmitterInputs } from "./transmit/index.js";

type Feedback = {
  readonly device: Omit<NetDeviceInputs, "axil" | "linkUp" | "macAddress" | "functionReset" | "msixReady">;
  readonly control: Pick<ControlInputs, "beats" | "steeringChanged" | "isSettled">;
  readonly receive: Pick<ReceivePathInputs, "read">;
  readonly transmit: Pick<TransmitterInputs, "beats">;
};

function close(top: Module, declared: Ports, made: Ports): void {
  if (declared instanceof Channel) top.connect(declared, made as Channel<Bundle>);
  else if (declared instanceof Value) top.drive(declared, (made as Value).extend(declared.width));
  else
    for (const [key, field] of Object.entries<Ports>(declared))
      close(top, field, (made as Record<string, Ports>)[key]);
}

export function feedbackOf(top: Module, plan: Plan): Feedback & { readonly close: (made: Feedback) => void } {
  const { queue, position } = widthsOf(plan);
  const sizes = largestSizes(plan);
  const classInputs = (name: keyof typeof sizes, queue: number): ClassInputs => ({
    ...top.forward(`from_${name}`, { hasRoom: 1, consumed: { valid: 1, payload: queue } }),
    completion: top.channel(`from_${name}_completion`, {
      queue,
      id: Math.log2(sizes[name]),
      length: LENGTH_BITS,
      isLast: 1,
    }),
  });
  const beats = (name: string): ControlInputs["beats"] =>
    top.channel(`${name}_beats`, { data: plan.dataWidth, isLast: 1, isError: 1 });
  const queueNumber = Math.ceil(Math.log2(2 * cardOf(plan).queuePairs));
  const declared: Feedback = {
    device: {
      receive: {
        ...classInputs("receive", queue),
        ...top.forward("from_receive", { isTight: 1, demand: { valid: 1, payload: queue } }),
      },
      transmit: classInputs("transmit", queue),
      control: classInputs("control", 0),
      beats: [beats("ring"), beats("descriptor")],
      moderation: top.channel("moderation", { queue: queueNumber, writes: 1, frames: 32, microseconds: 32 }),
      ...top.forward("to_device", {
        ...{ readError: 1, writeError: 1, isQuiet: 1, fence: 1 },
        progress: { read: { valid: 1, payload: OFFSET_BITS }, hasRead: 1, acknowledged: 1 },
      }),
    },
    control: { beats: beats("command"), ...top.forward("to_control", { steeringChanged: 1, isSettled: 1 }) },
    receive: top.forward("to_receive", { read: { valid: 1, payload: position - plan.bits.lane } }),
    transmit: { beats: beats("frame") },
  };
  return { ...declared, close: (made) => close(top, declared, made) };
}
