// Made from rtl.v by scripts/generic-netlist.
module top(clk, rst_n, go, d, q);
  input clk;
  input d;
  wire en;
  wire g;
  input go;
  output q;
  input rst_n;
  \$_AND_ _0_ (.A(clk), .B(en), .Y(g));
  \$_DFF_PN0_ en_reg (.C(clk), .D(go), .Q(en), .R(rst_n));
  \$_DFF_P_ q_reg (.C(g), .D(d), .Q(q));
endmodule
