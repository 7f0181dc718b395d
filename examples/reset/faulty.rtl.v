// The same counter, released by the pad itself. Some bits may take the first edge, and others miss it.
module counter(input clk, pad_rst_n, enable, output reg [2:0] count);
  always @(posedge clk or negedge pad_rst_n)
    if (!pad_rst_n) count <= 7;
    else count <= count + enable;
endmodule
