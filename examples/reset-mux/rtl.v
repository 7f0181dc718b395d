// In test mode the reset comes from a pad, and else from software, whose request is active high.
module reset_logic(input test, pad_n, request, output rst_n);
  assign rst_n = test ? pad_n : ~request;
endmodule
