// Made from rtl.v by scripts/generic-netlist.
module top(clk, rst_n, ld, w, pad);
  input clk;
  input ld;
  wire [1:0] n;
  output pad;
  input rst_n;
  wire [3:0] v;
  input [3:0] w;
  \$_NOT_ _4_ (.A(n[0]), .Y(_0_));
  \$_MUX_ _5_ (.A(v[2]), .B(v[3]), .S(n[0]), .Y(_2_));
  \$_MUX_ _6_ (.A(v[0]), .B(v[1]), .S(n[0]), .Y(_3_));
  \$_MUX_ _7_ (.A(_3_), .B(_2_), .S(n[1]), .Y(pad));
  \$_XOR_ _8_ (.A(n[0]), .B(n[1]), .Y(_1_));
  \$_DFF_PN0_ \n[0]_reg (.C(clk), .D(_0_), .Q(n[0]), .R(rst_n));
  \$_DFF_PN0_ \n[1]_reg (.C(clk), .D(_1_), .Q(n[1]), .R(rst_n));
  \$_DFFE_PP_ \v[0]_reg (.C(clk), .D(w[0]), .E(ld), .Q(v[0]));
  \$_DFFE_PP_ \v[1]_reg (.C(clk), .D(w[1]), .E(ld), .Q(v[1]));
  \$_DFFE_PP_ \v[2]_reg (.C(clk), .D(w[2]), .E(ld), .Q(v[2]));
  \$_DFFE_PP_ \v[3]_reg (.C(clk), .D(w[3]), .E(ld), .Q(v[3]));
endmodule
