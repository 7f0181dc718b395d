// Made from rtl.v by scripts/generic-netlist.
module top(clk, rst_n, go, d, keep);
  input clk;
  wire clr_n;
  input d;
  input go;
  output keep;
  input rst_n;
  wire [3:0] s;
  \$_AND_ _10_ (.A(s[3]), .B(s[0]), .Y(_04_));
  \$_AND_ _11_ (.A(s[1]), .B(s[2]), .Y(_05_));
  \$_NAND_ _12_ (.A(_04_), .B(_05_), .Y(_06_));
  \$_AND_ _13_ (.A(rst_n), .B(_06_), .Y(clr_n));
  \$_AND_ _14_ (.A(s[0]), .B(go), .Y(_07_));
  \$_AND_ _15_ (.A(s[1]), .B(_07_), .Y(_08_));
  \$_XOR_ _16_ (.A(s[1]), .B(_07_), .Y(_01_));
  \$_NAND_ _17_ (.A(s[2]), .B(_08_), .Y(_09_));
  \$_XOR_ _18_ (.A(s[2]), .B(_08_), .Y(_02_));
  \$_XNOR_ _19_ (.A(s[3]), .B(_09_), .Y(_03_));
  \$_XOR_ _20_ (.A(s[0]), .B(go), .Y(_00_));
  \$_DFF_PN0_ keep_reg (.C(clk), .D(d), .Q(keep), .R(clr_n));
  \$_DFF_PN0_ \s[0]_reg (.C(clk), .D(_00_), .Q(s[0]), .R(rst_n));
  \$_DFF_PN0_ \s[1]_reg (.C(clk), .D(_01_), .Q(s[1]), .R(rst_n));
  \$_DFF_PN0_ \s[2]_reg (.C(clk), .D(_02_), .Q(s[2]), .R(rst_n));
  \$_DFF_PN0_ \s[3]_reg (.C(clk), .D(_03_), .Q(s[3]), .R(rst_n));
endmodule
