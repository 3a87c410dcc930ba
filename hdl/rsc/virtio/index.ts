// The virtio delivery: the device, which knows the driver, and the receive path, which knows the frames.
import { anyStage, Constant, snakeCase, type Fields, type Module, type Value } from "../../lang/index.js";
import { AXI_LITE_REQUESTS } from "../../lib/axi-lite.js";
import { placer } from "../block.js";
import type { Plan } from "../plan.js";
import type { Delivered, Delivery, DeliveryInputs } from "../seam.js";
import { cardOf } from "./card.js";
import { device } from "./device.js";
import { AXI_ID_BITS, FAULTS } from "./layout.js";
import { receivePath } from "./receive/index.js";
import { ADDRESS_BITS, INDEX_BITS, RING_BLOCK_BYTES, type ToReceivePath } from "./records.js";

const INCR = Constant(1n, 2);

/** What the driver's doings mean to the rest of the core. */
const FROM_DRIVER = {
  permits: { enableIpv4: 1, enableIpv6: 1, enableUdp: 1 },
  permitsChange: 1,
  cause: Object.keys(FAULTS).length,
};

function toReceivePath(top: Module, { queueSize = 0 }: Plan): ToReceivePath {
  return top.forward("to_receive", {
    queue: {
      isRunning: 1,
      sizeMask: Math.log2(queueSize),
      availableSkew: Math.log2(RING_BLOCK_BYTES),
      usedAddress: ADDRESS_BITS,
      availableIndex: INDEX_BITS,
      hasGuestChecksum: 1,
      offloadsChange: 1,
    },
    takesRead: 1,
    word: { valid: 1, isDescriptor: 1, isBad: 1, data: 64 },
    write: { valid: 1, payload: { address: ADDRESS_BITS, bytes: 4, data: 64 } },
    stopsWrites: 1,
  });
}

function deliver(
  top: Module,
  plan: Plan,
  { ports, ...frames }: DeliveryInputs,
  fromDriver: Fields<typeof FROM_DRIVER>,
): Delivered {
  const toReceive = toReceivePath(top, plan);
  const received = receivePath(top, plan, {
    ...frames,
    device: toReceive,
    bus: ports.read("m_axi", "awready", "wready", "bvalid", "bresp"),
  });
  const { drops, ...receive } = anyStage(received.device);
  const { arready, rid, rdata, rresp, rlast, rvalid } = ports.read(
    "m_axi",
    "arready",
    "rid",
    "rdata",
    "rresp",
    "rlast",
    "rvalid",
  );
  const { ar, msix, ...driven } = placer(top, plan)("device", device, {
    axil: ports.read("s_axil_virtio", ...AXI_LITE_REQUESTS),
    ...ports.read("", "linkUp", "msixReady"),
    ...ports.read("m_axis", "tready"),
    arready,
    r: { id: rid, data: rdata, resp: rresp, last: rlast, valid: rvalid },
    receive,
  });
  top.drive(toReceive, driven.toReceive);
  top.drive(fromDriver, driven);

  const [cache, prot] = [Constant(cardOf(plan).axiCache, 4), Constant(cardOf(plan).axiProt, 3)];
  const size = Constant(plan.bits.lane, 3);
  ports.drive("m_axi", {
    ...anyStage(received.bus),
    ...{ awid: Constant(0n, AXI_ID_BITS), awsize: size, awburst: INCR, bready: Constant(1n, 1) },
    ...{ arid: ar.id, araddr: ar.addr, arlen: ar.len, arsize: size, arburst: INCR, arvalid: ar.valid },
    rready: driven.rready,
    ...{ awcache: cache, arcache: cache, awprot: prot, arprot: prot },
  });
  ports.drive("", { rxPause: Constant(0n, 1), functionResetDone: Constant(0n, 1) });
  ports.drive("m_axis", { ...driven.axis, tuser: Constant(0n, 1) });
  ports.drive("s_axil_virtio", driven.axil);
  ports.drive("", { irq: driven.irq, msixValid: msix.valid, msixVector: msix.payload });
  return {
    room: received.room,
    status: { ...received.status, isBusy: received.status.isBusy.or(driven.isShowing) },
    counts: {
      lengthDrops: drops.tooLong,
      badFrameDrops: drops.bad,
      notReadyDrops: drops.notReady,
      transmitDrops: driven.drops,
    },
  };
}

export function virtioDelivery(top: Module, plan: Plan): Delivery {
  const fromDriver = top.forward("driver", FROM_DRIVER);
  const permits: Readonly<Record<string, Value>> = fromDriver.permits;
  return {
    fetchBits: Math.log2(plan.frameFifoBeats),
    statuses: { virtioFault: fromDriver.cause },
    permit: ({ fields, changed }) => ({
      fields: Object.fromEntries(
        Object.entries(fields).map(([name, value]) => [
          name,
          name in permits ? top.wire(`permitted_${snakeCase(name)}`, value.and(permits[name])) : value,
        ]),
      ),
      changed: changed.or(fromDriver.permitsChange),
    }),
    deliver: (inputs) => deliver(top, plan, inputs, fromDriver),
  };
}
