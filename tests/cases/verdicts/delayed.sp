* A wide NAND whose pin A2 acts late, after a heavily loaded stage.
.subckt INV A ZN VDD VSS
MN ZN A VSS VSS nmos W=415n L=45n
MP ZN A VDD VDD pmos W=630n L=45n
.ends
.subckt LATE A1 A2 ZN VDD VSS
X1 A2 slow VDD VSS INV
C1 slow VSS 120f
X2 slow d2 VDD VSS INV
X3 d2 d3 VDD VSS INV
X4 d3 late VDD VSS INV
MN1 ZN A1 n1 VSS nmos W=1660n L=45n
MN2 n1 late VSS VSS nmos W=1660n L=45n
MP1 ZN A1 VDD VDD pmos W=2520n L=45n
MP2 ZN late VDD VDD pmos W=2520n L=45n
.ends
