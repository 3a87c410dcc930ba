import { REGISTER_ADDRESS_BITS } from "../../../hdl/rsc/registers.js";

/**
 * The testbench's bus drivers. They act on the falling edge, and learn of handshakes from flip-flops,
 * so that no simulator's order of events can change the result.
 */
export const TASKS = `\
  reg beat_taken = 0, aw_taken = 0, w_taken = 0, b_taken = 0, ar_taken = 0, r_taken = 0;
  reg [31:0] read_data = 0;
  always @(posedge clk) begin
    beat_taken <= s_axis_tvalid && s_axis_tready;
    aw_taken   <= s_axil_awvalid && s_axil_awready;
    w_taken    <= s_axil_wvalid && s_axil_wready;
    b_taken    <= s_axil_bvalid && s_axil_bready;
    ar_taken   <= s_axil_arvalid && s_axil_arready;
    r_taken    <= s_axil_rvalid && s_axil_rready;
    read_data  <= s_axil_rdata;
  end

  // Verilog-2005 has no way to set an exit status, so only these two simulators give one.
  task fail;
    begin
\`ifdef __ICARUS__
      $fatal(1);
\`elsif VERILATOR
      $stop;
\`else
      $finish;
\`endif
    end
  endtask

  task write_register(input [${REGISTER_ADDRESS_BITS - 1}:0] address, input [31:0] value);
    begin
      {s_axil_awaddr, s_axil_wdata, s_axil_wstrb} = {address, value, 4'hf};
      {s_axil_awvalid, s_axil_wvalid, s_axil_bready} = 3'b111;
      while (s_axil_bready) begin
        @(negedge clk);
        if (aw_taken) s_axil_awvalid = 0;
        if (w_taken) s_axil_wvalid = 0;
        if (b_taken) s_axil_bready = 0;
      end
    end
  endtask

  task check_register(input [${REGISTER_ADDRESS_BITS - 1}:0] address, input [31:0] value);
    begin
      {s_axil_araddr, s_axil_arvalid, s_axil_rready} = {address, 2'b11};
      while (s_axil_rready) begin
        @(negedge clk);
        if (ar_taken) s_axil_arvalid = 0;
        if (r_taken) s_axil_rready = 0;
      end
      if (read_data !== value) begin
        $display("FAIL: register %h reads %h, expected %h", address, read_data, value);
        fail;
      end
    end
  endtask

  task send_until(input integer row);
    begin
      while (beats_sent < row) begin
        while (noise[1:0] == 0) @(negedge clk);
        {offered, s_axis_tvalid} = {vectors.sent[beats_sent], 1'b1};
        @(negedge clk);
        while (beat_taken !== 1'b1) @(negedge clk);
        s_axis_tvalid = 0;
        beats_sent = beats_sent + 1;
        if (s_axis_tlast) repeat (CYCLES_BETWEEN_FRAMES) @(negedge clk);
      end
    end
  endtask

  task flush_units;
    begin
      flush = 1;
      @(negedge clk);
      flush = 0;
    end
  endtask

  task expect_until(input integer row);
    begin
      while (idle !== 1'b1) @(negedge clk);
      if (beats_received != row) begin
        $display("FAIL: the core is idle after %0d output beats, expected %0d", beats_received, row);
        fail;
      end
    end
  endtask`;
