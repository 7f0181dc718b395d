// In test mode the reset comes from a pad, and else from a register.
// It passes `check --rules hazard`. It has no synchronisers, so it fails the default rules.
module reset_mux(input clk, test, pad_n, soft_d, d, output q);
  wire soft_n, rst_n;
  \$_DFF_P_ soft_reg (.C(clk), .D(soft_d), .Q(soft_n));
  MUX2_X1 pick (.A(soft_n), .B(pad_n), .S(test), .Z(rst_n));
  \$_DFF_PN0_ state (.C(clk), .R(rst_n), .D(d), .Q(q));
endmodule
