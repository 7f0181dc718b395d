// Made from rtl.v by scripts/generic-netlist.
module top(clk, rst_n, go, n);
  input clk;
  input go;
  output [2:0] n;
  input rst_n;
  \$_AND_ _5_ (.A(go), .B(n[0]), .Y(_3_));
  \$_NAND_ _6_ (.A(n[1]), .B(_3_), .Y(_4_));
  \$_XOR_ _7_ (.A(n[1]), .B(_3_), .Y(_1_));
  \$_XNOR_ _8_ (.A(n[2]), .B(_4_), .Y(_2_));
  \$_XOR_ _9_ (.A(go), .B(n[0]), .Y(_0_));
  \$_DFF_PN1_ \n[0]_reg (.C(clk), .D(_0_), .Q(n[0]), .R(rst_n));
  \$_DFF_PN1_ \n[1]_reg (.C(clk), .D(_1_), .Q(n[1]), .R(rst_n));
  \$_DFF_PN1_ \n[2]_reg (.C(clk), .D(_2_), .Q(n[2]), .R(rst_n));
endmodule
