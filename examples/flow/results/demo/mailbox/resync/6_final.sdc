create_clock -name tx -period 10 [get_ports tx_clk]
create_clock -name rx -period 13 [get_ports rx_clk]
set_clock_groups -asynchronous -group tx -group rx

set_input_delay 1 -clock tx [get_ports {tx_rst_n send tx_data*}]
set_output_delay 1 -clock tx [get_ports ready]
set_input_delay 1 -clock rx [get_ports rx_rst_n]
set_output_delay 1 -clock rx [get_ports rx_data*]
