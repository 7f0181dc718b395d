// A counter whose reset comes from a pad. It is asserted at once, and released in step with the clock.
module counter(input clk, pad_rst_n, enable, output reg [2:0] count);
  reg rst_meta_n, rst_n;

  always @(posedge clk or negedge pad_rst_n)
    if (!pad_rst_n) {rst_n, rst_meta_n} <= 0;
    else {rst_n, rst_meta_n} <= {rst_meta_n, 1'b1};

  always @(posedge clk or negedge rst_n)
    if (!rst_n) count <= 7;
    else count <= count + enable;
endmodule
