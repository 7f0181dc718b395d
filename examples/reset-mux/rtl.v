// A reset multiplexer with a power-on reset, as written.
module reset_logic(input test, pad_n, soft_n, por, output rst_n);
  assign rst_n = ~por & (test ? pad_n : soft_n);
endmodule
