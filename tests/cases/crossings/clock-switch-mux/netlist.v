// Made from rtl.v by scripts/generic-netlist.
module top(ca, cb, pick, d, q);
  wire c;
  input ca;
  input cb;
  input d;
  input pick;
  output q;
  wire s1;
  wire s2;
  \$_MUX_ _0_ (.A(ca), .B(cb), .S(s2), .Y(c));
  \$_DFF_P_ q_reg (.C(c), .D(d), .Q(q));
  \$_DFF_P_ s1_reg (.C(cb), .D(pick), .Q(s1));
  \$_DFF_P_ s2_reg (.C(cb), .D(s1), .Q(s2));
endmodule
