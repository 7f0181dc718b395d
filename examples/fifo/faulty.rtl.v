// The same FIFO, with pointers that cross in binary. From 001 to 010, a reader may see 011.
module fifo(
  input wclk, wrst_n, put, input [3:0] wdata, output full,
  input rclk, rrst_n, get, output reg [3:0] rdata, output empty
);
  reg [3:0] word [0:3];
  reg [2:0] wcount, wptr, wptr_meta, wptr_sync;
  reg [2:0] rcount, rptr, rptr_meta, rptr_sync;

  function [2:0] code(input [2:0] count);
    code = count;
  endfunction

  wire writes = put & !full;
  wire reads = get & !empty;
  assign full = wptr == (rptr_sync ^ code(4));
  assign empty = rptr == wptr_sync;

  always @(posedge wclk) if (writes) word[wcount[1:0]] <= wdata;
  always @(posedge wclk or negedge wrst_n)
    if (!wrst_n) {wcount, wptr, rptr_meta, rptr_sync} <= 0;
    else begin
      wcount <= wcount + writes;
      wptr <= code(wcount + writes);
      rptr_meta <= rptr;
      rptr_sync <= rptr_meta;
    end

  always @(posedge rclk) if (reads) rdata <= word[rcount[1:0]];
  always @(posedge rclk or negedge rrst_n)
    if (!rrst_n) {rcount, rptr, wptr_meta, wptr_sync} <= 0;
    else begin
      rcount <= rcount + reads;
      rptr <= code(rcount + reads);
      wptr_meta <= wptr;
      wptr_sync <= wptr_meta;
    end
endmodule
