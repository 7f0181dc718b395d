// The read side of a FIFO of two words. The word that is not read may be written at any time.
// It passes `check --rules hazard --max-m all`.
// It has no synchronisers, so it fails the default rules.
module fifo_read(input wclk, rclk, input [3:0] next0, next1, input rnext, output [3:0] data);
  wire [3:0] word0, word1, picked, picked_n;
  wire raddr_n;
  wire raddr;
  \$_DFF_P_ mem0_0 (.C(wclk), .D(next0[0]), .Q(word0[0]));
  \$_DFF_P_ mem0_1 (.C(wclk), .D(next0[1]), .Q(word0[1]));
  \$_DFF_P_ mem0_2 (.C(wclk), .D(next0[2]), .Q(word0[2]));
  \$_DFF_P_ mem0_3 (.C(wclk), .D(next0[3]), .Q(word0[3]));
  \$_DFF_P_ mem1_0 (.C(wclk), .D(next1[0]), .Q(word1[0]));
  \$_DFF_P_ mem1_1 (.C(wclk), .D(next1[1]), .Q(word1[1]));
  \$_DFF_P_ mem1_2 (.C(wclk), .D(next1[2]), .Q(word1[2]));
  \$_DFF_P_ mem1_3 (.C(wclk), .D(next1[3]), .Q(word1[3]));
  \$_DFF_P_ addr (.C(rclk), .D(rnext), .Q(raddr));
  INV_X1 invert (.A(raddr), .ZN(raddr_n));
  AOI22_X1 pick0 (.A1(word0[0]), .A2(raddr_n), .B1(word1[0]), .B2(raddr), .ZN(picked_n[0]));
  INV_X1 drive0 (.A(picked_n[0]), .ZN(picked[0]));
  AOI22_X1 pick1 (.A1(word0[1]), .A2(raddr_n), .B1(word1[1]), .B2(raddr), .ZN(picked_n[1]));
  INV_X1 drive1 (.A(picked_n[1]), .ZN(picked[1]));
  AOI22_X1 pick2 (.A1(word0[2]), .A2(raddr_n), .B1(word1[2]), .B2(raddr), .ZN(picked_n[2]));
  INV_X1 drive2 (.A(picked_n[2]), .ZN(picked[2]));
  AOI22_X1 pick3 (.A1(word0[3]), .A2(raddr_n), .B1(word1[3]), .B2(raddr), .ZN(picked_n[3]));
  INV_X1 drive3 (.A(picked_n[3]), .ZN(picked[3]));
  \$_DFF_P_ out0 (.C(rclk), .D(picked[0]), .Q(data[0]));
  \$_DFF_P_ out1 (.C(rclk), .D(picked[1]), .Q(data[1]));
  \$_DFF_P_ out2 (.C(rclk), .D(picked[2]), .Q(data[2]));
  \$_DFF_P_ out3 (.C(rclk), .D(picked[3]), .Q(data[3]));
endmodule
