// Starts the core with every register and memory unknown, gives it one cycle of reset, plays stimulus.vh,
// and reports the first unknown bit on an output that is valid. Inputs that mean nothing are unknown too.
module unknowns_bench;
  localparam DATA = `DATA_WIDTH, KEEP = `DATA_WIDTH / 8, USER = `USER_WIDTH, ID = `ID_WIDTH > 0 ? `ID_WIDTH : 1;

  reg clk = 0, rst = 1, flush = 0, m_axis_tready = 0;
  reg s_axis_tvalid = 0, s_axil_awvalid = 0, s_axil_wvalid = 0, s_axil_arvalid = 0;
  reg s_axis_tlast;
  reg [DATA-1:0] s_axis_tdata;
  reg [KEEP-1:0] s_axis_tkeep;
  reg [USER-1:0] s_axis_tuser;
  reg [ID-1:0] s_axis_tid;
  reg [7:0] s_axil_awaddr, s_axil_araddr;
  reg [31:0] s_axil_wdata;
  wire [3:0] s_axil_wstrb = 4'hf;
  wire s_axil_bready = 1, s_axil_rready = 1;

  // Declares the outputs, instantiates the core, and defines the task check_outputs.
  `include "core.vh"

  integer cycle = 0, stalled_until = 0, last_progress = 0, units = 0, seed = 1;

  always #5 clk = !clk;

  task stop(input [8*40-1:0] what);
    begin
      $display("FAIL cycle %0d: %0s", cycle, what);
      $finish;
    end
  endtask

  always @(posedge clk) begin
    cycle <= cycle + 1;
    rst <= 0;
    m_axis_tready <= cycle >= stalled_until && ($random(seed) & 7) != 0;
    if (!rst) check_outputs;
    if (!rst && m_axis_tvalid && m_axis_tready) begin
      last_progress = cycle;
      units <= units + (m_axis_tlast && m_meta_seg_count != 0);
    end
    if (cycle > last_progress + `PATIENCE || cycle > `MOST_CYCLES) stop("the core hangs");
  end

  task pause(input integer cycles);
    repeat (cycles) @(posedge clk) last_progress = cycle;
  endtask

  task stall(input integer cycles);
    stalled_until <= cycle + cycles;
  endtask

  task flush_all;
    begin
      flush <= 1;
      @(posedge clk) flush <= 0;
    end
  endtask

  task beat(input [DATA-1:0] data, input [KEEP-1:0] keep, input last, input [USER-1:0] user, input [ID-1:0] id);
    begin
      {s_axis_tvalid, s_axis_tdata, s_axis_tkeep, s_axis_tlast, s_axis_tuser, s_axis_tid} <=
          {1'b1, data, keep, last, user, id};
      @(posedge clk) while (!s_axis_tready) @(posedge clk);
      last_progress = cycle;
      s_axis_tvalid <= 0;
      {s_axis_tdata, s_axis_tkeep, s_axis_tlast, s_axis_tuser, s_axis_tid} <= {DATA + KEEP + 1 + USER + ID{1'bx}};
    end
  endtask

  task write(input [7:0] address, input [31:0] word);
    begin
      {s_axil_awvalid, s_axil_wvalid, s_axil_awaddr, s_axil_wdata} <= {2'b11, address, word};
      @(posedge clk)
      while (!s_axil_bvalid) begin
        if (s_axil_awready) {s_axil_awvalid, s_axil_awaddr} <= {1'b0, 8'bx};
        if (s_axil_wready) {s_axil_wvalid, s_axil_wdata} <= {1'b0, 32'bx};
        @(posedge clk);
      end
      pause(1);
    end
  endtask

  task read(input [7:0] address);
    begin
      {s_axil_arvalid, s_axil_araddr} <= {1'b1, address};
      @(posedge clk)
      while (!s_axil_rvalid) begin
        if (s_axil_arready) {s_axil_arvalid, s_axil_araddr} <= {1'b0, 8'bx};
        @(posedge clk);
      end
      pause(1);
    end
  endtask

  integer address;
  initial begin
    pause(1);
    `include "stimulus.vh"
    flush_all;
    @(posedge clk) while (!idle) @(posedge clk);
    for (address = 0; address < 256; address = address + 4) read(address);
    if (units == 0) stop("no segments were merged");
    $display("PASS %0d cycles", cycle);
    $finish;
  end
endmodule
