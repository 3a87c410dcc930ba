/** `write_<name>` and `check_<name>`, for the AXI4-Lite port `port`. Both heed only the bytes in `lanes`. */
export const registerTasks = (name: string, port: string, addressBits: number): string => `\
  reg ${port}_aw_taken = 0, ${port}_w_taken = 0, ${port}_b_taken = 0, ${port}_ar_taken = 0, ${port}_r_taken = 0;
  reg [31:0] ${port}_word = 0;
  always @(posedge clk) begin
${["aw", "w", "b", "ar", "r"].map((channel) => `    ${port}_${channel}_taken <= ${port}_${channel}valid && ${port}_${channel}ready;`).join("\n")}
    ${port}_word <= ${port}_rdata;
  end

  task write_${name}(input [${addressBits - 1}:0] address, input [3:0] lanes, input [31:0] value);
    begin
      {${port}_awaddr, ${port}_wdata, ${port}_wstrb} = {address, value, lanes};
      {${port}_awvalid, ${port}_wvalid, ${port}_bready} = 3'b111;
      while (${port}_bready) begin
        @(negedge clk);
        if (${port}_aw_taken) ${port}_awvalid = 0;
        if (${port}_w_taken) ${port}_wvalid = 0;
        if (${port}_b_taken) ${port}_bready = 0;
      end
    end
  endtask

  task check_${name}(input [${addressBits - 1}:0] address, input [3:0] lanes, input [31:0] value);
    begin
      {${port}_araddr, ${port}_arvalid, ${port}_rready} = {address, 2'b11};
      while (${port}_rready) begin
        @(negedge clk);
        if (${port}_ar_taken) ${port}_arvalid = 0;
        if (${port}_r_taken) ${port}_rready = 0;
      end
      if ((${port}_word & {{8{lanes[3]}}, {8{lanes[2]}}, {8{lanes[1]}}, {8{lanes[0]}}}) !== value) begin
        $display("FAIL: ${name} %h reads %h, expected %h", address, ${port}_word, value);
        fail;
      end
    end
  endtask`;

/**
 * The testbench's bus drivers. They act on the falling edge, and learn of handshakes from flip-flops,
 * so that no simulator's order of events can change the result.
 */
export const benchTasks = (addressBits: number): string => `\
  reg beat_taken = 0;
  always @(posedge clk) beat_taken <= s_axis_tvalid && s_axis_tready;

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

${registerTasks("register", "s_axil", addressBits)}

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
