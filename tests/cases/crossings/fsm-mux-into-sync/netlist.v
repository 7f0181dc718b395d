// Made from rtl.v by scripts/generic-netlist.
module top(ca, cb, x, y, q);
  wire ack;
  input ca;
  input cb;
  output q;
  wire s1;
  input x;
  input y;
  \$_NOT_ _2_ (.A(y), .Y(_1_));
  \$_MUX_ _3_ (.A(x), .B(_1_), .S(ack), .Y(_0_));
  \$_DFF_P_ ack_reg (.C(ca), .D(_0_), .Q(ack));
  \$_DFF_P_ q_reg (.C(cb), .D(s1), .Q(q));
  \$_DFF_P_ s1_reg (.C(cb), .D(ack), .Q(s1));
endmodule
