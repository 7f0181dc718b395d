// The same handshake, with a sender that does not wait. The word can change while it is taken.
module handshake(
  input tx_clk, tx_rst_n, send, input [3:0] tx_data, output ready,
  input rx_clk, rx_rst_n, output reg [3:0] rx_data
);
  reg [3:0] held;
  reg req, req_meta, req_sync;
  reg ack, ack_meta, ack_sync;

  assign ready = req == ack_sync;

  always @(posedge tx_clk) if (send) held <= tx_data;
  always @(posedge tx_clk or negedge tx_rst_n)
    if (!tx_rst_n) {req, ack_meta, ack_sync} <= 0;
    else begin
      req <= req ^ (send & ready);
      ack_meta <= ack;
      ack_sync <= ack_meta;
    end

  always @(posedge rx_clk) if (req_sync != ack) rx_data <= held;
  always @(posedge rx_clk or negedge rx_rst_n)
    if (!rx_rst_n) {ack, req_meta, req_sync} <= 0;
    else begin
      req_meta <= req;
      req_sync <= req_meta;
      ack <= req_sync;
    end
endmodule
