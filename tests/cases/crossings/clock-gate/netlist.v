// Made from rtl.v by scripts/generic-netlist.
module top(ca, rst_n, go, d, q);
  input ca;
  input d;
  wire enable;
  wire gated;
  input go;
  wire open;
  output q;
  input rst_n;
  \$_AND_ _0_ (.A(ca), .B(open), .Y(gated));
  \$_DFF_PN0_ enable_reg (.C(ca), .D(go), .Q(enable), .R(rst_n));
  \$_DLATCH_N_ open_reg (.D(enable), .E(ca), .Q(open));
  \$_DFF_P_ q_reg (.C(gated), .D(d), .Q(q));
endmodule
