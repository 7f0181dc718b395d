// The same function from NAND gates. With neither reset active, a change of mode can reset `state`.
module reset_mux(input clk, test, pad_n, soft_d, d, output q);
  wire soft_n, rst_n;
  \$_DFF_P_ soft_reg (.C(clk), .D(soft_d), .Q(soft_n));
  wire normal, from_pad, from_soft;
  INV_X1 invert (.A(test), .ZN(normal));
  NAND2_X1 pad (.A1(test), .A2(pad_n), .ZN(from_pad));
  NAND2_X1 own (.A1(normal), .A2(soft_n), .ZN(from_soft));
  NAND2_X1 merge (.A1(from_pad), .A2(from_soft), .ZN(rst_n));
  \$_DFF_PN0_ state (.C(clk), .R(rst_n), .D(d), .Q(q));
endmodule
