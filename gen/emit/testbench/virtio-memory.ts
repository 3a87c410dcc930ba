import { cardOf } from "../../../hdl/rsc/virtio/card.js";
import type { Config } from "../../config/index.js";
import { literal } from "./vectors.js";

/** Where the testbench's driver keeps things, in a memory of 64 KiB. Queue n's rings start at n × `queue`. */
export const MEMORY = {
  queue: 0x1000,
  available: 0x402,
  used: 0x604,
  receiveBuffers: 0x4f83,
  frame: 0x8fed,
  command: 0xa001,
  answer: 0xa0f7,
} as const;

/** The upper half of its addresses: above 4 GiB, if the bus reaches there. */
export const highAddressOf = (config: Config): number => 0x13 % 2 ** (cardOf(config).addressWidth - 32);

export const RING_SIZE = 64;
export const BUFFER_BYTES = 128;
/** The gaps between the buffers show a stray write, and give each buffer another alignment. */
export const BUFFER_PITCH = BUFFER_BYTES + 21;

/** An AXI4 slave that takes one read and one write at a time, and fails on a write that the device may not make. */
export const memoryModel = (config: Config): string => `\
  localparam BEAT_BYTES = ${config.dataWidth / 8}, RING_SIZE = ${RING_SIZE}, BUFFER_BYTES = ${BUFFER_BYTES}, BUFFER_PITCH = ${BUFFER_PITCH};
  localparam QUEUE = ${MEMORY.queue}, AVAILABLE = ${MEMORY.available}, USED = ${MEMORY.used};
  localparam RECEIVE_BUFFERS = ${MEMORY.receiveBuffers}, FRAME = ${MEMORY.frame}, COMMAND = ${MEMORY.command}, ANSWER = ${MEMORY.answer};
  localparam [31:0] MEMORY_HIGH = ${literal(highAddressOf(config), 32)};
  localparam ADDRESS_BITS = ${cardOf(config).addressWidth};
  localparam [63:0] MEMORY_BASE = {MEMORY_HIGH, 32'd0};

  reg [7:0] memory [0:65535];
  integer cleared;
  initial for (cleared = 0; cleared < 65536; cleared = cleared + 1) memory[cleared] = 0;

  function is_writable(input integer at);
    is_writable = at == ANSWER
      || at < 3 * QUEUE && at % QUEUE >= USED && at % QUEUE < USED + 6 + 8 * RING_SIZE
      || at >= RECEIVE_BUFFERS && at < RECEIVE_BUFFERS + RING_SIZE * BUFFER_PITCH
        && (at - RECEIVE_BUFFERS) % BUFFER_PITCH < BUFFER_BYTES;
  endfunction

  task start_burst(input [ADDRESS_BITS-1:0] address, input [7:0] len, output integer at, output integer beats);
    begin
      at = {16'd0, address[15:0]} / BEAT_BYTES * BEAT_BYTES;
      beats = {24'd0, len} + 1;
      if (address[ADDRESS_BITS-1:16] !== MEMORY_BASE[ADDRESS_BITS-1:16] || at % 4096 + beats * BEAT_BYTES > 4096) begin
        $display("FAIL: a burst of %0d beats at %h", beats, address);
        fail;
      end
    end
  endtask

  integer read_at = 0, beats_to_read = 0, write_at = 0, beats_to_write = 0, lane;
  always @(posedge clk) if (was_reset) begin
    if (!m_axi_rvalid || m_axi_rready) begin
      m_axi_rvalid <= 0;
      if (beats_to_read > 0 && noise[3:2] != 0) begin
        for (lane = 0; lane < BEAT_BYTES; lane = lane + 1) m_axi_rdata[8*lane +: 8] <= memory[read_at + lane];
        {m_axi_rvalid, m_axi_rlast} <= {1'b1, beats_to_read == 1};
        read_at = read_at + BEAT_BYTES;
        beats_to_read = beats_to_read - 1;
      end
    end
    if (m_axi_arvalid && m_axi_arready) begin
      start_burst(m_axi_araddr, m_axi_arlen, read_at, beats_to_read);
      m_axi_rid <= m_axi_arid;
    end
    m_axi_arready <= beats_to_read == 0 && m_axi_rvalid && m_axi_rready && m_axi_rlast || m_axi_arready && !m_axi_arvalid;

    if (m_axi_bready) m_axi_bvalid <= 0;
    if (m_axi_wvalid && m_axi_wready) begin
      for (lane = 0; lane < BEAT_BYTES; lane = lane + 1) if (m_axi_wstrb[lane] !== 1'b0) begin
        memory[write_at + lane] = m_axi_wdata[8*lane +: 8];
        if (!is_writable(write_at + lane)) begin
          $display("FAIL: a stray write at %0h", write_at + lane);
          fail;
        end
      end
      write_at = write_at + BEAT_BYTES;
      beats_to_write = beats_to_write - 1;
      m_axi_bvalid <= beats_to_write == 0;
    end
    if (m_axi_awvalid && m_axi_awready) begin
      start_burst(m_axi_awaddr, m_axi_awlen, write_at, beats_to_write);
      m_axi_bid <= m_axi_awid;
    end
    m_axi_awready <= m_axi_bvalid && m_axi_bready || m_axi_awready && !m_axi_awvalid;
    m_axi_wready <= beats_to_write > 0 && noise[5:4] != 0;
  end else {m_axi_arready, m_axi_awready} <= 2'b11;`;
