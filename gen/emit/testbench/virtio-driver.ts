/** The tasks of a small virtio driver. It asks for an interrupt at every used index, and waits for each. */
export const DRIVER_TASKS = `\
  localparam RECEIVE = 0, TRANSMIT = 1, CONTROL = 2, NEXT = 1, WRITE = 2;
  integer buffers_received = 0, controls_used = 0, transmits_used = 0;

  task put(input integer at, input integer bytes, input integer value);
    integer index;
    for (index = 0; index < bytes; index = index + 1) memory[at + index] = value[8*index +: 8];
  endtask

  function integer get16(input integer at);
    get16 = {16'd0, memory[at + 1], memory[at]};
  endfunction

  task describe(input integer queue, input integer id, input integer at, input integer bytes, input integer flags);
    begin
      put(queue * QUEUE + 16 * id, 4, at);
      put(queue * QUEUE + 16 * id + 4, 4, MEMORY_HIGH);
      put(queue * QUEUE + 16 * id + 8, 4, bytes);
      put(queue * QUEUE + 16 * id + 12, 2, flags);
      put(queue * QUEUE + 16 * id + 14, 2, id + 1);
    end
  endtask

  // Notifies only when avail_event asks for it.
  task post(input integer queue, input integer id);
    integer index;
    begin
      index = get16(queue * QUEUE + AVAILABLE + 2);
      put(queue * QUEUE + AVAILABLE + 4 + 2 * (index % RING_SIZE), 2, id);
      put(queue * QUEUE + AVAILABLE + 2, 2, index + 1);
      if (is_driven && get16(queue * QUEUE + USED + 4 + 8 * RING_SIZE) == index) notify(queue);
    end
  endtask

  task post_buffers;
    integer id;
    for (id = 0; id < RING_SIZE; id = id + 1) begin
      describe(RECEIVE, id, RECEIVE_BUFFERS + id * BUFFER_PITCH, BUFFER_BYTES, WRITE);
      post(RECEIVE, id);
    end
  endtask

  task await_used(input integer queue, input integer count);
    begin
      while (irq !== 1'b1) @(negedge clk);
      if (get16(queue * QUEUE + USED + 2) !== count) begin
        $display("FAIL: queue %0d has used %0d buffers, expected %0d", queue, get16(queue * QUEUE + USED + 2), count);
        fail;
      end
      put(queue * QUEUE + AVAILABLE + 4 + 2 * RING_SIZE, 2, count);
      take_interrupt(queue);
    end
  endtask

  task expect_buffers_until(input integer row);
    integer element, id, index;
    reg [15:0] bytes;
    reg [8*BUFFER_BYTES-1:0] content;
    begin
      while (idle !== 1'b1) @(negedge clk);
      await_used(RECEIVE, row);
      while (buffers_received < row) begin
        element = USED + 4 + 8 * (buffers_received % RING_SIZE);
        id = get16(element);
        {bytes, content} = vectors.buffers[buffers_received];
        for (index = 0; index < {16'd0, bytes}; index = index + 1) begin
          if (get16(element + 4) !== {16'd0, bytes}
              || memory[RECEIVE_BUFFERS + id * BUFFER_PITCH + index] !== content[8*index +: 8]) begin
            $display("FAIL: buffers[%0d] has %0d bytes, and byte %0d is %h; expected %0d and %h", buffers_received,
                     get16(element + 4), index, memory[RECEIVE_BUFFERS + id * BUFFER_PITCH + index], bytes,
                     content[8*index +: 8]);
            fail;
          end
        end
        buffers_received = buffers_received + 1;
        post(RECEIVE, id);
      end
    end
  endtask

  task command(input integer class_and_code, input integer low, input integer high, input [7:0] answer);
    begin
      put(COMMAND, 2, class_and_code);
      put(COMMAND + 16, 4, low);
      put(COMMAND + 20, 4, high);
      put(ANSWER, 1, 255);
      describe(CONTROL, 7, COMMAND, 2, NEXT);
      describe(CONTROL, 8, COMMAND + 16, 8, NEXT);
      describe(CONTROL, 9, ANSWER, 1, WRITE);
      post(CONTROL, 7);
      controls_used = controls_used + 1;
      await_used(CONTROL, controls_used);
      if (memory[ANSWER] !== answer) begin
        $display("FAIL: the answer to command %0h is %0d", class_and_code, memory[ANSWER]);
        fail;
      end
    end
  endtask

  // Byte n of the frame is 7n + bytes. Its first descriptor holds \`first\` bytes, the header's 12 among them.
  task transmit(input integer bytes, input integer first);
    integer index;
    begin
      for (index = 0; index < 12 + bytes; index = index + 1)
        put(FRAME + index + (index < first ? 0 : 35), 1, index < 12 ? 0 : 7 * (index - 12) + bytes);
      describe(TRANSMIT, 3, FRAME, first, first < 12 + bytes ? NEXT : 0);
      describe(TRANSMIT, 4, FRAME + first + 35, 12 + bytes - first, 0);
      post(TRANSMIT, 3);
      transmits_used = transmits_used + 1;
      await_used(TRANSMIT, transmits_used);
    end
  endtask`;
