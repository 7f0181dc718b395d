// Made from sound.rtl.v by scripts/generic-netlist.
module counter(clk, pad_rst_n, enable, count);
  input clk;
  output [2:0] count;
  input enable;
  input pad_rst_n;
  wire rst_meta_n;
  wire rst_n;
  \$_AND_ _5_ (.A(enable), .B(count[0]), .Y(_3_));
  \$_NAND_ _6_ (.A(count[1]), .B(_3_), .Y(_4_));
  \$_XOR_ _7_ (.A(count[1]), .B(_3_), .Y(_1_));
  \$_XNOR_ _8_ (.A(count[2]), .B(_4_), .Y(_2_));
  \$_XOR_ _9_ (.A(enable), .B(count[0]), .Y(_0_));
  \$_DFF_PN1_ \count[0]_reg (.C(clk), .D(_0_), .Q(count[0]), .R(rst_n));
  \$_DFF_PN1_ \count[1]_reg (.C(clk), .D(_1_), .Q(count[1]), .R(rst_n));
  \$_DFF_PN1_ \count[2]_reg (.C(clk), .D(_2_), .Q(count[2]), .R(rst_n));
  \$_DFF_PN0_ rst_meta_n_reg (.C(clk), .D(1'h1), .Q(rst_meta_n), .R(pad_rst_n));
  \$_DFF_PN0_ rst_n_reg (.C(clk), .D(rst_meta_n), .Q(rst_n), .R(pad_rst_n));
endmodule
