import { expect, test } from "vitest";
import { buildCapabilityResponder } from "../../../hdl/virtio/capability-responder.js";
import { pciCapabilities } from "../../../hdl/virtio/pci-capabilities.js";
import { onBench, type Bench } from "./driver.js";

const FIRST = 0x80;
const WINDOW = { bar: 0xc8, offset: 0xcc, length: 0xd0, data: 0xd4 };
const responder = () => buildCapabilityResponder("capabilities", pciCapabilities(24, FIRST));

const write = (bench: Bench, at: number, writeData: number, writeByteEnable = 0xf) =>
  bench.step({ cfg: { writeReceived: 1, registerNumber: at / 4, writeData, writeByteEnable } });
const ask = (bench: Bench, at: number) => bench.step({ cfg: { readReceived: 1, registerNumber: at / 4 } });
const answer = async (bench: Bench) => Number((await bench.until("cfg_read_data_valid")).cfg_read_data);
const read = (bench: Bench, at: number) => ask(bench, at).then(() => answer(bench));

test("a driver finds the five capabilities, and cannot change the first four", () =>
  onBench(responder(), async (bench) => {
    await write(bench, FIRST + 8, 0xffff);
    const found = [];
    for (let at = FIRST; at !== 0;) {
      const head = await read(bench, at);
      found.push([head & 0xff, head >>> 24, await read(bench, at + 8), await read(bench, at + 12)]);
      at = (head >> 8) & 0xff;
    }
    // prettier-ignore
    expect(found).toEqual([[9, 1, 0, 56], [9, 2, 0x300, 4], [9, 3, 0x200, 1], [9, 4, 0x100, 24], [9, 5, 0, 0]]);
    expect(await read(bench, FIRST + 0x400)).toBe(0);
  }));

test("the window writes and reads the bytes of the BAR that it names, in order", () =>
  onBench(responder(), async (bench) => {
    await write(bench, WINDOW.offset, 0x16);
    await write(bench, WINDOW.length, 2);
    await write(bench, WINDOW.data, 0xffff1234, 0b0011);
    await write(bench, WINDOW.offset, 0x101);
    await ask(bench, WINDOW.data);
    await bench.until("m_axil_awvalid");
    await bench.see(
      { mAxil: { awaddr: 0x16, wdata: 0x12340000, wstrb: 0b1100, wvalid: 1, arvalid: 0 } },
      {},
      3,
    );
    await bench.step({ mAxil: { awready: 1, wready: 1 } });
    await bench.see({ mAxil: { awvalid: 0, wvalid: 0, arvalid: 0 } }, {}, 8);
    await bench.step({ mAxil: { bvalid: 1 } });
    expect((await bench.until("m_axil_arvalid", { mAxil: { arready: 1 } })).m_axil_araddr).toBe(0x101);
    await bench.step({ mAxil: { rvalid: 1, rdata: 0xaabbccdd } });
    expect(await answer(bench)).toBe(0xbbcc);
  }));

test.each([
  ["another BAR", { bar: 1, offset: 0, length: 4 }],
  ["an offset past the BAR", { bar: 0, offset: 0x1014, length: 1 }],
  ["no bytes", { bar: 0, offset: 0x14, length: 0 }],
])("a window on %s reaches nothing", (_, fields) =>
  onBench(responder(), async (bench) => {
    for (const [field, value] of Object.entries(fields)) await write(bench, WINDOW[field], value);
    await write(bench, WINDOW.data, 7);
    expect(await read(bench, WINDOW.data)).toBe(7);
    expect(bench.samples.some((sample) => sample.m_axil_awvalid || sample.m_axil_arvalid)).toBe(false);
  }),
);
