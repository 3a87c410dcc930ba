// Answers for the virtio capabilities, on the port through which a PCIe block passes configuration accesses on.
import {
  All,
  Concat,
  Constant,
  If,
  Join,
  LowBits,
  Module,
  OneOf,
  type Case,
  type Value,
} from "../lang/index.js";
import { flowFifo } from "../lib/fifo.js";
import { VIRTIO_ADDRESS_BITS } from "./layout.js";
import type { PciCapability } from "./pci-capabilities.js";

/** The dwords of the window capability that the driver writes. */
const WINDOW_FIELDS = { bar: 1, offset: 2, length: 3, data: 4 } as const;
/** Accesses that may come while one waits for the BAR. */
const WAITING_ACCESSES = 16;

const withBytes = (old: Value, data: Value, enables: Value): Value =>
  Join(old.split(8).map((byte, lane) => If(enables.bit(lane), data.slice(8 * lane, 8), byte)));

export function buildCapabilityResponder(name: string, capabilities: readonly PciCapability[]): Module {
  const m = new Module(name);
  m.describe("The virtio capabilities of PCI configuration space. Any other dword reads as 0.", {
    cfg: "A read or a write of dword `register_number`, for one cycle. Each read gets one `read_data_valid`.",
    mAxil:
      "The window capability's accesses to BAR 0. Join them with the BAR's own, on the way to s_axil_virtio.",
  });
  const cfg = m.input("cfg", {
    readReceived: 1,
    writeReceived: 1,
    registerNumber: 10,
    writeData: 32,
    writeByteEnable: 4,
  });
  const bus = m.input("m_axil", { awready: 1, wready: 1, bvalid: 1, arready: 1, rdata: 32, rvalid: 1 });
  const { readReceived, ...received } = cfg;
  const accesses = flowFifo(
    m,
    "accesses",
    { depth: WAITING_ACCESSES, style: "distributed" },
    { valid: readReceived.or(cfg.writeReceived), payload: received },
  ).head;
  const { writeReceived: writes, registerNumber, writeData, writeByteEnable } = accesses.payload;

  const firstOfWindow = Math.max(
    ...capabilities.map(({ name, configOffset }) => (name === "window" ? configOffset / 4 : 0)),
  );
  const fields = Object.keys(WINDOW_FIELDS) as (keyof typeof WINDOW_FIELDS)[];
  const isAt = (field: keyof typeof WINDOW_FIELDS): Value =>
    registerNumber.eq(firstOfWindow + WINDOW_FIELDS[field]);
  const window = m.register("window", { bar: 8, offset: 32, length: 32, data: 32 }, 0);
  const byteShift = Concat(window.offset.truncate(2), Constant(0n, 3));
  const reachesBar = m.wire(
    "reaches_bar",
    All(
      isAt("data"),
      window.bar.eq(0),
      window.offset.slice(VIRTIO_ADDRESS_BITS).eq(0),
      window.length.ne(0),
      window.length.le(4),
    ),
  );
  const bytes = m.wire("window_bytes", LowBits(window.length.truncate(3), 4));

  const state = m.stateMachine("state", ["idle", "writing", "reading", "answering"]);
  const offers = m.register("offers", { awvalid: 1, wvalid: 1, arvalid: 1 }, 0);
  m.set(offers, {
    awvalid: offers.awvalid.andNot(bus.awready),
    wvalid: offers.wvalid.andNot(bus.wready),
    arvalid: offers.arvalid.andNot(bus.arready),
  });
  state.in("idle", () =>
    m.when(accesses.valid, () => {
      for (const field of fields)
        m.when(writes.and(isAt(field)), () =>
          m.set(window[field], withBytes(window[field], writeData, writeByteEnable)),
        );
      m.when(reachesBar.not(), () => state.goto("answering"))
        .elseWhen(writes, () => {
          m.set([offers.awvalid, offers.wvalid], 1);
          state.goto("writing");
        })
        .otherwise(() => {
          m.set(offers.arvalid, 1);
          state.goto("reading");
        });
    }),
  );
  state.in("writing", () => m.when(bus.bvalid, () => state.goto("answering")));
  state.in("reading", () =>
    m.when(bus.rvalid, () => {
      m.set(
        window.data,
        withBytes(window.data, m.wire("read_bytes", bus.rdata.shiftRight(byteShift)), bytes),
      );
      state.goto("answering");
    }),
  );
  state.in("answering", () => {
    m.set(accesses.ready, 1);
    state.goto("idle");
  });

  const fixed = capabilities.flatMap(({ configOffset, dwords }) =>
    dwords.map((dword, index): Case => [registerNumber.eq(configOffset / 4 + index), dword >>> 0]),
  );
  const written = fields.map((field): Case => [isAt(field), window[field].extend(32)]);
  m.output("cfg", {
    readData: m.pipe("answer", OneOf(32, [...fixed.filter(([, dword]) => dword !== 0), ...written])),
    readDataValid: m.pipeWithReset("has_answer", state.is("answering").andNot(writes)),
  });
  const address = window.offset.truncate(VIRTIO_ADDRESS_BITS);
  m.output("m_axil", {
    ...{ ...offers, awaddr: address, araddr: address, bready: Constant(1n, 1), rready: Constant(1n, 1) },
    wdata: window.data.shiftLeft(byteShift),
    wstrb: bytes.shiftLeft(window.offset.truncate(2)),
  });
  return m;
}
