// Yosys's cells for a simulator. Each instance draws its own delays, from +seed.
`timescale 1ps / 1ps

// Every change arrives, after LEAST to MOST ps.
module lag #(parameter LEAST = 20, MOST = 100) (input in, output reg out);
  integer delay;
  initial begin
    #1 delay = LEAST + {$random(bench.seed)} % (MOST - LEAST + 1);
    forever begin
      out <= #(delay) in;
      @(in);
    end
  end
endmodule

// Data that changes within SETUP ps before the edge is stored as x.
module flop #(parameter SETUP = 10) (input C, D, E, R, INITIAL, output Q);
  reg state;
  time changed = 0;
  wire released;
  lag reset_tree (R, released);
  lag clock_to_output (state, Q);
  always @(D) changed = $time;
  always @(posedge C or negedge released)
    if (bench.is_running)
      if (!released) state <= INITIAL;
      else if (E) state <= $time - changed < SETUP ? 1'bx : D;
endmodule

module \$_DFF_P_ (input C, D, output Q); flop bit_ (C, D, 1'b1, 1'b1, 1'b0, Q); endmodule
module \$_DFFE_PP_ (input C, D, E, output Q); flop bit_ (C, D, E, 1'b1, 1'b0, Q); endmodule
module \$_DFF_PN0_ (input C, D, R, output Q); flop bit_ (C, D, 1'b1, R, 1'b0, Q); endmodule
module \$_DFF_PN1_ (input C, D, R, output Q); flop bit_ (C, D, 1'b1, R, 1'b1, Q); endmodule

module \$_NOT_ (input A, output Y); lag gate (~A, Y); endmodule
module \$_AND_ (input A, B, output Y); lag gate (A & B, Y); endmodule
module \$_NAND_ (input A, B, output Y); lag gate (~(A & B), Y); endmodule
module \$_OR_ (input A, B, output Y); lag gate (A | B, Y); endmodule
module \$_NOR_ (input A, B, output Y); lag gate (~(A | B), Y); endmodule
module \$_XOR_ (input A, B, output Y); lag gate (A ^ B, Y); endmodule
module \$_XNOR_ (input A, B, output Y); lag gate (A ~^ B, Y); endmodule
module \$_MUX_ (input A, B, S, output Y); lag gate (S ? B : A, Y); endmodule
