// A word crosses from tx_clk to rx_clk under a two-phase handshake.
module mailbox(
  input tx_clk, tx_rst_n, send, input [1:0] tx_data, output ready,
  input rx_clk, rx_rst_n, output reg [1:0] rx_data
);
  reg [1:0] held;
  reg req, req_meta, req_sync;
  reg ack, ack_meta, ack_sync;

  assign ready = req == ack_sync;
  wire put = send & ready;
  wire take = req_sync != ack;

  always @(posedge tx_clk) if (put) held <= tx_data;
  always @(posedge rx_clk) if (take) rx_data <= held;

  always @(posedge tx_clk or negedge tx_rst_n)
    if (!tx_rst_n) req <= 0;
    else req <= req ^ put;

  always @(posedge rx_clk or negedge rx_rst_n)
    if (!rx_rst_n) {ack, req_sync, req_meta} <= 0;
    else {ack, req_sync, req_meta} <= {req_sync, req_meta, req};

  always @(posedge tx_clk or negedge tx_rst_n)
    if (!tx_rst_n) {ack_sync, ack_meta} <= 0;
    else {ack_sync, ack_meta} <= {ack_meta, ack};
endmodule
