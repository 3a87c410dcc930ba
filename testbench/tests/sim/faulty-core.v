// A stand-in with the core's ports that passes one frame at a time, for testing the harness.
// The tid of the last frame chooses a fault: its index in FAULTS of harness.test.ts. Every register reads 0.
module faulty__core$1 (
    input clk, rst, flush,
    output idle,
    input [63:0] s_axis_tdata, input [7:0] s_axis_tkeep, s_axis_tid, input [96:0] s_axis_tuser,
    input s_axis_tvalid, s_axis_tlast, output s_axis_tready,
    output [63:0] m_axis_tdata, output [7:0] m_axis_tkeep, m_axis_tid, output [96:0] m_axis_tuser,
    output m_axis_tvalid, m_axis_tlast, input m_axis_tready,
    output [16:0] m_meta_frame_bytes, output [31:0] m_meta_ts_delta, output [7:0] m_meta_reason,
    output [15:0] m_meta_seg_count, m_meta_dup_ack_count, m_meta_seg_size,
    output [1:0] m_meta_ip_checksum, m_meta_tcp_checksum, s_axil_bresp, s_axil_rresp,
    input [7:0] s_axil_awaddr, s_axil_araddr, input [31:0] s_axil_wdata, input [3:0] s_axil_wstrb,
    input s_axil_awvalid, s_axil_wvalid, s_axil_bready, s_axil_arvalid, s_axil_rready,
    output s_axil_awready, s_axil_wready, s_axil_bvalid, s_axil_arready, s_axil_rvalid, output [31:0] s_axil_rdata
);
  reg [63:0] beats[0:31];
  reg [4:0] written, read;
  reg [7:0] last_keep, fault;
  reg [96:0] user;
  reg [31:0] never_reset;
  reg full, refused, bvalid, rvalid, toggle;

  reg trace_admitted, trace_close_all;
  wire trace_decided = trace_admitted;
  wire [5:0] trace_close_all_reason = 22, trace_evicted_reason = 0, trace_refused_reason = 0;
  wire trace_dropped = 0, trace_settings_changed = 0, trace_evicted = 0, trace_evicted_entry = 0, trace_entry = 0;
  wire trace_collided = 0, trace_joined = 0, trace_opened = 0, trace_refused = 0;

  wire [7:0] keep = m_axis_tlast ? last_keep : 8'hff;
  reg [63:0] mask;
  reg [16:0] bytes;
  always @* begin
    bytes = 8 * (written - 1);
    for (int lane = 0; lane < 8; lane++) begin
      mask[8*lane+:8] = {8{keep[lane]}};
      bytes += last_keep[lane];
    end
  end
  assign s_axis_tready = !full && fault != 1;
  assign m_axis_tvalid = (full && fault != 2 && !(fault == 3 && refused)) || fault == 4;
  assign m_axis_tdata = (beats[read] & (fault == 5 ? ~64'd0 : mask)) ^ (fault == 6 && !m_axis_tready && toggle);
  assign m_axis_tkeep = fault == 7 && !m_axis_tlast ? 8'h7f : fault == 8 && m_axis_tlast ? keep << 1 : keep;
  assign m_axis_tlast = read + 1 == written && fault != 9;
  assign m_axis_tuser = user;
  assign m_axis_tid = fault;
  assign m_meta_frame_bytes = bytes + (fault == 10);
  assign m_meta_seg_size = fault == 11 ? read : 0;
  assign m_meta_ts_delta = fault == 12 ? never_reset : 0;
  assign {m_meta_seg_count, m_meta_dup_ack_count, m_meta_ip_checksum, m_meta_tcp_checksum, m_meta_reason} = 0;
  assign idle = fault == 13 ? !full : fault == 14 ? written == 0 || read > 0 : fault != 15 && written == 0;

  assign s_axil_awready = s_axil_awvalid && s_axil_wvalid && !bvalid;
  assign s_axil_wready = s_axil_awready;
  assign s_axil_arready = !rvalid && fault != 16;
  assign s_axil_bvalid = bvalid || (fault == 17 && s_axil_awvalid);
  assign s_axil_rvalid = rvalid || (fault == 18 && s_axil_arvalid);
  assign s_axil_bresp = fault == 19 ? 2 : 0;
  assign s_axil_rresp = fault == 20 ? 2 : 0;
  assign s_axil_rdata = fault == 21 && toggle;

  always @(posedge clk) begin
    toggle <= !toggle;
    refused <= m_axis_tvalid && !m_axis_tready;
    trace_close_all <= flush;
    trace_admitted <= s_axis_tvalid && s_axis_tready && s_axis_tlast;
    if (s_axis_tvalid && s_axis_tready) begin
      beats[written] <= s_axis_tdata;
      written <= written + 1;
      if (fault != 22 || written == 0) user <= s_axis_tuser;
      if (s_axis_tlast) {full, last_keep, fault} <= {1'b1, s_axis_tkeep, s_axis_tid};
    end
    if (m_axis_tvalid && m_axis_tready) begin
      read <= read + 1;
      if (m_axis_tlast) {full, written, read} <= 0;
    end
    bvalid <= s_axil_awready || (bvalid && !s_axil_bready && fault != 23);
    rvalid <= (s_axil_arvalid && s_axil_arready) || (rvalid && !s_axil_rready && fault != 24);
    if (fault == 25 && !rst) $fatal(1, "planted");
    if (rst) {written, read, fault, full, refused, bvalid, rvalid, trace_admitted, trace_close_all} <= 0;
  end
endmodule
