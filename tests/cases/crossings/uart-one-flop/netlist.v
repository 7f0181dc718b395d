// Made from rtl.v by scripts/generic-netlist.
module top(clk, rst_n, rx, busy, n);
  output busy;
  input clk;
  output [2:0] n;
  wire r;
  input rst_n;
  input rx;
  \$_NOT_ _12_ (.A(busy), .Y(_05_));
  \$_NAND_ _13_ (.A(r), .B(_05_), .Y(_04_));
  \$_NAND_ _14_ (.A(n[0]), .B(busy), .Y(_01_));
  \$_OR_ _15_ (.A(n[0]), .B(n[1]), .Y(_06_));
  \$_NAND_ _16_ (.A(n[0]), .B(n[1]), .Y(_07_));
  \$_AND_ _17_ (.A(busy), .B(_07_), .Y(_08_));
  \$_NAND_ _18_ (.A(_06_), .B(_08_), .Y(_02_));
  \$_XOR_ _19_ (.A(n[2]), .B(_06_), .Y(_09_));
  \$_OR_ _20_ (.A(n[1]), .B(n[2]), .Y(_10_));
  \$_NAND_ _21_ (.A(busy), .B(_09_), .Y(_03_));
  \$_OR_ _22_ (.A(_01_), .B(_10_), .Y(_11_));
  \$_AND_ _23_ (.A(_04_), .B(_11_), .Y(_00_));
  \$_DFF_PN0_ busy_reg (.C(clk), .D(_00_), .Q(busy), .R(rst_n));
  \$_DFFE_PN0P_ \n[0]_reg (.C(clk), .D(_01_), .E(_04_), .Q(n[0]), .R(rst_n));
  \$_DFFE_PN0P_ \n[1]_reg (.C(clk), .D(_02_), .E(_04_), .Q(n[1]), .R(rst_n));
  \$_DFFE_PN0P_ \n[2]_reg (.C(clk), .D(_03_), .E(_04_), .Q(n[2]), .R(rst_n));
  \$_DFF_P_ r_reg (.C(clk), .D(rx), .Q(r));
endmodule
