* A master-slave flip-flop of clocked inverters, sized as the cells of gates.sp. Its name and pins
* follow NanGate45. It is an ordinary register, not one tuned to resolve fast.

.subckt DFF_X1 D CK Q QN VDD VSS
* Both phases of the clock.
M1 cn CK VSS VSS nmos W=210n L=45n AD=22.05f PD=630n AS=22.05f PS=630n
M2 cn CK VDD VDD pmos W=315n L=45n AD=33.075f PD=840n AS=33.075f PS=840n
M3 c cn VSS VSS nmos W=210n L=45n AD=22.05f PD=630n AS=22.05f PS=630n
M4 c cn VDD VDD pmos W=315n L=45n AD=33.075f PD=840n AS=33.075f PS=840n
* The master follows D while the clock is low.
M5 mn cn n1 VSS nmos W=210n L=45n AD=22.05f PD=630n AS=14.7f PS=560n
M6 n1 D VSS VSS nmos W=210n L=45n AD=14.7f PD=560n AS=22.05f PS=630n
M7 mn c p1 VDD pmos W=315n L=45n AD=33.075f PD=840n AS=22.05f PS=770n
M8 p1 D VDD VDD pmos W=315n L=45n AD=22.05f PD=770n AS=33.075f PS=840n
M9 m mn VSS VSS nmos W=210n L=45n AD=22.05f PD=630n AS=22.05f PS=630n
M10 m mn VDD VDD pmos W=315n L=45n AD=33.075f PD=840n AS=33.075f PS=840n
M11 mn c n2 VSS nmos W=210n L=45n AD=22.05f PD=630n AS=14.7f PS=560n
M12 n2 m VSS VSS nmos W=210n L=45n AD=14.7f PD=560n AS=22.05f PS=630n
M13 mn cn p2 VDD pmos W=315n L=45n AD=33.075f PD=840n AS=22.05f PS=770n
M14 p2 m VDD VDD pmos W=315n L=45n AD=22.05f PD=770n AS=33.075f PS=840n
* The slave follows the master while it is high.
M15 sn c n3 VSS nmos W=210n L=45n AD=22.05f PD=630n AS=14.7f PS=560n
M16 n3 m VSS VSS nmos W=210n L=45n AD=14.7f PD=560n AS=22.05f PS=630n
M17 sn cn p3 VDD pmos W=315n L=45n AD=33.075f PD=840n AS=22.05f PS=770n
M18 p3 m VDD VDD pmos W=315n L=45n AD=22.05f PD=770n AS=33.075f PS=840n
M19 s sn VSS VSS nmos W=415n L=45n AD=43.575f PD=1040n AS=43.575f PS=1040n
M20 s sn VDD VDD pmos W=630n L=45n AD=66.15f PD=1470n AS=66.15f PS=1470n
M21 sn cn n4 VSS nmos W=210n L=45n AD=22.05f PD=630n AS=14.7f PS=560n
M22 n4 s VSS VSS nmos W=210n L=45n AD=14.7f PD=560n AS=22.05f PS=630n
M23 sn c p4 VDD pmos W=315n L=45n AD=33.075f PD=840n AS=22.05f PS=770n
M24 p4 s VDD VDD pmos W=315n L=45n AD=22.05f PD=770n AS=33.075f PS=840n
* The outputs.
M25 Q sn VSS VSS nmos W=415n L=45n AD=43.575f PD=1040n AS=43.575f PS=1040n
M26 Q sn VDD VDD pmos W=630n L=45n AD=66.15f PD=1470n AS=66.15f PS=1470n
M27 QN s VSS VSS nmos W=415n L=45n AD=43.575f PD=1040n AS=43.575f PS=1040n
M28 QN s VDD VDD pmos W=630n L=45n AD=66.15f PD=1470n AS=66.15f PS=1470n
.ends
