import type { CoreParams } from "../../../hdl/rsc/params.js";
import { portsOf } from "../../../hdl/rsc/ports.js";
import { registerMap } from "../../../hdl/rsc/registers.js";
import type { HostProfile } from "../../sim/index.js";

export interface Sabotage {
  /** What the bench must say. */
  readonly caught: string;
  /** Verilog for the wrong value of some ports. `right_<port>` is the right one, and `<port>` what gets through. */
  readonly ports: Readonly<Record<string, string>>;
  readonly host?: HostProfile;
  readonly withBusError?: boolean;
}

const isData = "right_m_axi_awlen > 8";
/** A unit's header at the start of an aligned buffer: NEEDS_CSUM, TCPv4, 54 bytes of headers. */
const isUnitHeader = "right_m_axi_wdata[31:0] == 32'h00360101";
const inHeader = (bits: string) => ({ m_axi_wdata: `right_m_axi_wdata ^ (${isUnitHeader} ? ${bits} : 0)` });
const STALLING = { busStallChance: 0.5 };

/** For a core of 64 bits, with frames whose payload is all 0xAA. */
// prettier-ignore
export const SABOTAGES: Readonly<Record<string, Sabotage>> = {
  "a write goes astray": { caught: "outside its buffers and used rings", ports: { m_axi_awaddr: `right_m_axi_awaddr ^ (${isData} ? 64'd1 << 38 : 0)` } },
  "a write spills past its bytes": { caught: "the device writes", ports: { m_axi_wstrb: "8'hff" }, host: { bufferBytes: [100, 200] } },
  "a read goes astray": { caught: "outside its rings and buffers", ports: { m_axi_araddr: "right_m_axi_araddr ^ 64'd1 << 38" } },
  "a burst crosses a page": { caught: "crosses a 4 KiB boundary", ports: { m_axi_awaddr: `right_m_axi_awaddr | (${isData} ? 'hff8 : 0)` } },
  "a burst is FIXED": { caught: "not INCR", ports: { m_axi_arburst: "0" } },
  "a beat is too wide": { caught: "not as wide as the bus", ports: { m_axi_awsize: "4" } },
  "a burst is too long": { caught: "longer than max-burst", ports: { m_axi_arlen: "16", m_axi_araddr: "right_m_axi_araddr & ~64'hfff" } },
  "a write does not snoop": { caught: "AxCACHE is not axi-cache", ports: { m_axi_awcache: "0" } },
  "a read is secure": { caught: "AxPROT is not axi-prot", ports: { m_axi_arprot: "0" } },
  "the strobes have a hole": { caught: "has a hole", ports: { m_axi_wstrb: "right_m_axi_wstrb ^ (right_m_axi_wdata == {8{8'haa}} && &right_m_axi_wstrb ? 4 : 0)" } },
  "rx_pause is stuck": { caught: "rx_pause is high", ports: { rx_pause: "1" } },
  "wlast is missing": { caught: "m_axi_wlast is not on the last beat", ports: { m_axi_wlast: "0" } },
  "a strobe lies before the address": { caught: "lane outside the beat", ports: { m_axi_awaddr: `right_m_axi_awaddr | (${isData} ? 7 : 0)` } },
  "awvalid gives up": { caught: "m_axi_awvalid fell before", ports: { m_axi_awvalid: "right_m_axi_awvalid && toggle", m_axi_awready: "right_m_axi_awready && toggle" }, host: STALLING },
  "wdata does not hold": { caught: "m_axi_w* changed before", ports: { m_axi_wdata: "right_m_axi_wdata ^ (toggle && !right_m_axi_wready)" }, host: STALLING },
  "an index does not wait for its data": { caught: "a used index is written before", ports: { m_axi_bvalid: "ended", m_axi_bid: "last_id", m_axi_bresp: "0" } },
  "a buffer comes back twice": { caught: "returns a buffer twice", ports: { m_axi_wdata: "right_m_axi_wdata[63:32] == 1 && &right_m_axi_wstrb[7:4] ? right_m_axi_wdata[31:0] : right_m_axi_wdata" } },
  "a payload byte is wrong": { caught: "payload, from byte", ports: { m_axi_wdata: "right_m_axi_wdata ^ (right_m_axi_wdata == {8{8'haa}})" } },
  "a unit is marked DATA_VALID": { caught: "header's flags is 2; it must be 1", ports: inHeader("3") },
  "a unit is no GSO packet": { caught: "header's gso_type is 0", ports: inHeader("'h100") },
  "hdr_len is wrong": { caught: "header's hdr_len is 55", ports: inHeader("'h10000") },
  "gso_size is wrong": { caught: "header's gso_size is 201", ports: inHeader("64'd1 << 32") },
  "csum_start is wrong": { caught: "header's csum_start is 35", ports: inHeader("64'd1 << 48") },
  "an interrupt is lost": { caught: "an interrupt is lost", ports: { irq: "0" } },
  "an interrupt is early": { caught: "an interrupt comes before", ports: { irq: "right_irq || (right_m_axi_wvalid && right_m_axi_wdata == {8{8'haa}})" } },
  "NO_INTERRUPT is ignored": { caught: "interrupts keep coming", ports: { m_axi_rdata: "right_m_axi_rdata ^ (right_m_axi_rdata[15:0] == 1)" }, host: { declines: ["EVENT_IDX"], latency: 0 } },
  "responses are never taken": { caught: "the core hangs", ports: { m_axi_bready: "0", m_axi_bvalid: "0" } },
  "a bus error is ignored": { caught: "a used index is written before", ports: { m_axi_bresp: "0" }, withBusError: true },
  "a fault is not signalled": { caught: "does not raise the configuration interrupt", ports: { irq: "right_irq && !failed" }, withBusError: true },
  "the bus is used in reset": { caught: "uses the bus before DRIVER_OK", ports: { m_axi_wvalid: "1", m_axi_wlast: "0" } },
  "a transmitted frame has a gap": { caught: "has a gap", ports: { m_axis_tvalid: "right_m_axis_tvalid && toggle", m_axis_tready: "right_m_axis_tready && toggle" } },
  "a transmitted byte is wrong": { caught: "not the next that the driver posted", ports: { m_axis_tdata: "right_m_axis_tdata ^ 1" } },
  "idle is high too soon": { caught: "idle is high while a frame is written", ports: { idle: "right_idle || (right_m_axi_wvalid && !right_s_axis_tvalid && quiet > 100)" }, host: STALLING },
  "a feature is missing": { caught: "a word of the device's features reads", ports: { s_axil_virtio_rdata: "right_s_axil_virtio_rdata & ~(32'd1 << 15) | (right_s_axil_virtio_rdata == 32'h74726976 ? 32'h74726976 : 0)" } },
};

/** Writing this plus a sabotage's index to max-age turns it on. */
export const FIRST_SABOTAGE = 9000;

/** A top module that stands between the core `inner` and the bench, and passes all through until it is told not to. */
export function saboteur(params: CoreParams, inner: string): string {
  const ports = portsOf(params);
  const maxAge = registerMap(params).find(({ name }) => name === "maxAgeUs")?.offset;
  const choices = (port: string) =>
    Object.values(SABOTAGES)
      .map((sabotage, index) =>
        sabotage.ports[port] ? `chosen == ${FIRST_SABOTAGE + index} ? (${sabotage.ports[port]}) : ` : "",
      )
      .join("");
  const wires = ports.map(({ name, direction, width }) =>
    direction === "input"
      ? `wire [${width - 1}:0] right_${name} = ${name}, core_${name} = ${choices(name)}${name};`
      : `wire [${width - 1}:0] right_${name}; assign ${name} = ${choices(name)}right_${name};`,
  );
  const connections = ports.map(
    ({ name, direction }) => `.${name}(${direction === "input" ? "core" : "right"}_${name})`,
  );
  return `module ${params.name} (${ports.map(({ name, direction, width }) => `${direction} [${width - 1}:0] ${name}`).join(", ")});
  reg [31:0] chosen, word, quiet;
  reg [7:0] address;
  reg [3:0] last_id;
  reg toggle, ended, failed;
  ${wires.join("\n  ")}
  ${inner} core (${connections.join(", ")});
  always @(posedge clk) begin
    toggle <= !toggle;
    ended <= m_axi_wvalid && m_axi_wready && m_axi_wlast;
    quiet <= s_axis_tvalid ? 0 : quiet + 1;
    if (m_axi_awvalid) last_id <= m_axi_awid;
    if (m_axi_bvalid && m_axi_bresp != 0) failed <= 1;
    if (s_axil_awvalid) address <= s_axil_awaddr;
    if (s_axil_wvalid) word <= s_axil_wdata[15:0];
    if (s_axil_bvalid && address == ${maxAge}) chosen <= word;
    if (rst) {chosen, ended, failed} <= 0;
  end
endmodule
`;
}
