// An asynchronous FIFO is empty when its two Gray code pointers are equal.
// It passes `check --rules hazard --code wptr=gray-cyclic`.
// It has no synchronisers, so it fails the default rules.
module gray_compare(input wclk, rclk, input [3:0] wnext, rnext, output empty);
  wire [3:0] wptr, rptr, same;
  wire high, low, equal;
  \$_DFF_P_ w0 (.C(wclk), .D(wnext[0]), .Q(wptr[0]));
  \$_DFF_P_ w1 (.C(wclk), .D(wnext[1]), .Q(wptr[1]));
  \$_DFF_P_ w2 (.C(wclk), .D(wnext[2]), .Q(wptr[2]));
  \$_DFF_P_ w3 (.C(wclk), .D(wnext[3]), .Q(wptr[3]));
  \$_DFF_P_ r0 (.C(rclk), .D(rnext[0]), .Q(rptr[0]));
  \$_DFF_P_ r1 (.C(rclk), .D(rnext[1]), .Q(rptr[1]));
  \$_DFF_P_ r2 (.C(rclk), .D(rnext[2]), .Q(rptr[2]));
  \$_DFF_P_ r3 (.C(rclk), .D(rnext[3]), .Q(rptr[3]));
  XNOR2_X1 compare0 (.A(wptr[0]), .B(rptr[0]), .ZN(same[0]));
  XNOR2_X1 compare1 (.A(wptr[1]), .B(rptr[1]), .ZN(same[1]));
  XNOR2_X1 compare2 (.A(wptr[2]), .B(rptr[2]), .ZN(same[2]));
  XNOR2_X1 compare3 (.A(wptr[3]), .B(rptr[3]), .ZN(same[3]));
  NAND2_X1 upper (.A1(same[3]), .A2(same[2]), .ZN(high));
  NAND2_X1 lower (.A1(same[1]), .A2(same[0]), .ZN(low));
  NOR2_X1 both (.A1(high), .A2(low), .ZN(equal));
  \$_DFF_P_ flag (.C(rclk), .D(equal), .Q(empty));
endmodule
