// Made from rtl.v by scripts/generic-netlist.
module top(ca, cb, x, y, q);
  input ca;
  input cb;
  wire p;
  output q;
  wire r;
  wire s1;
  input x;
  input y;
  \$_OR_ _1_ (.A(p), .B(r), .Y(_0_));
  \$_DFF_P_ p_reg (.C(ca), .D(x), .Q(p));
  \$_DFF_P_ q_reg (.C(cb), .D(s1), .Q(q));
  \$_DFF_P_ r_reg (.C(ca), .D(y), .Q(r));
  \$_DFF_P_ s1_reg (.C(cb), .D(_0_), .Q(s1));
endmodule
