// Written for the manual, with the function of rtl/resync.v. No flow made it.
module mailbox(tx_clk, tx_rst_n, send, tx_data, ready, rx_clk, rx_rst_n, rx_data);
  input tx_clk, tx_rst_n, send, rx_clk, rx_rst_n;
  input [1:0] tx_data;
  output ready;
  output [1:0] rx_data;
  wire [1:0] held;
  wire req, req_meta, req_sync, ack, ack_meta, ack_sync, put, take;
  wire n1, n2, n3, n4, n5, n6, n7, n8, n9, n10, n11;

  XNOR2_X1 g1 (.A(req), .B(ack_sync), .ZN(ready));
  AND2_X1 g2 (.A1(send), .A2(ready), .ZN(put));
  XOR2_X1 g3 (.A(req), .B(put), .Z(n1));
  MUX2_X1 g4 (.A(held[0]), .B(tx_data[0]), .S(put), .Z(n2));
  MUX2_X1 g5 (.A(held[1]), .B(tx_data[1]), .S(put), .Z(n3));
  DFFR_X1 req_reg (.CK(tx_clk), .RN(tx_rst_n), .D(n1), .Q(req));
  DFF_X1 held_0_reg (.CK(tx_clk), .D(n2), .Q(held[0]));
  DFF_X1 held_1_reg (.CK(tx_clk), .D(n3), .Q(held[1]));
  DFFR_X1 ack_meta_reg (.CK(tx_clk), .RN(tx_rst_n), .D(ack), .Q(ack_meta));
  DFFR_X1 ack_sync_reg (.CK(tx_clk), .RN(tx_rst_n), .D(ack_meta), .Q(ack_sync));

  XOR2_X1 g6 (.A(req_sync), .B(ack), .Z(take));
  MUX2_X1 g7 (.A(rx_data[0]), .B(held[0]), .S(take), .Z(n4));
  OR2_X1 g8 (.A1(take), .A2(rx_data[1]), .ZN(n5));
  NAND2_X1 g9 (.A1(held[1]), .A2(n5), .ZN(n6));
  INV_X1 g10 (.A(rx_data[1]), .ZN(n7));
  NOR2_X1 g11 (.A1(take), .A2(n7), .ZN(n8));
  INV_X1 g12 (.A(held[1]), .ZN(n9));
  NAND2_X1 g13 (.A1(n9), .A2(n8), .ZN(n10));
  NAND2_X1 g14 (.A1(n6), .A2(n10), .ZN(n11));
  DFFR_X1 req_meta_reg (.CK(rx_clk), .RN(rx_rst_n), .D(req), .Q(req_meta));
  DFFR_X1 req_sync_reg (.CK(rx_clk), .RN(rx_rst_n), .D(req_meta), .Q(req_sync));
  DFFR_X1 ack_reg (.CK(rx_clk), .RN(rx_rst_n), .D(req_sync), .Q(ack));
  DFF_X1 rx_data_0_reg (.CK(rx_clk), .D(n4), .Q(rx_data[0]));
  DFF_X1 rx_data_1_reg (.CK(rx_clk), .D(n11), .Q(rx_data[1]));
endmodule
