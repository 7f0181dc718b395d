use super::*;
use crate::netlist::{Body, Purpose};

/// Inverters, NANDs and transmission gates, and cells made of them whose pins have no telling
/// names.
const CELLS: &str = "
.subckt inv a y vdd vss\nmn y a vss vss nmos w=400n l=50n\nmp y a vdd vdd pmos w=600n l=50n\n.ends
.subckt nand a b y vdd vss
mn1 y a k vss nmos w=400n l=50n\nmn2 k b vss vss nmos w=400n l=50n
mp1 y a vdd vdd pmos w=600n l=50n\nmp2 y b vdd vdd pmos w=600n l=50n\n.ends
.subckt pass a y on off vdd vss\nmn a on y vss nmos w=200n l=50n\nmp a off y vdd pmos w=300n l=50n\n.ends
.subckt stage d q on off r vdd vss
x0 d dn vdd vss inv\nx1 dn k on off vdd vss pass\nx2 k r q vdd vss nand
x3 q back vdd vss inv\nx4 back k off on vdd vss pass\n.ends
.subckt flop p1 p2 p3 p4 p5 vdd vss
xa p2 cn vdd vss inv\nxb cn c vdd vss inv
xm p1 m cn c p3 vdd vss stage\nxs m p4 c cn p3 vdd vss stage\nxn p4 p5 vdd vss inv\n.ends
.subckt latch p1 p2 p3 p4 vdd vss\nxa p2 cn vdd vss inv\nxs p1 p4 p2 cn p3 vdd vss stage\n.ends
.subckt gate p1 p2 p3 vdd vss
xa p2 cn vdd vss inv\nxs p1 q cn p2 vdd vdd vss stage\nxg q p2 yn vdd vss nand\nxo yn p3 vdd vss inv\n.ends
.subckt sr p1 p2 p3 p4 vdd vss\nx1 p1 p4 p3 vdd vss nand\nx2 p2 p3 p4 vdd vss nand\n.ends
";

#[test]
fn the_pins_of_registers_are_told_from_their_transistors() {
    use Purpose::*;
    let library = with_cells(CELLS).unwrap().library;
    let state = |inverted| State { bit: 0, inverted };
    for (name, body, purposes) in [
        ("flop", Body::Register, vec![Data, Clock, Reset, state(false), state(true)]),
        ("latch", Body::Register, vec![Data, Clock, Reset, state(false)]),
        ("gate", Body::ClockGate { idle: false }, vec![Data, Clock, state(false)]),
    ] {
        let master = library.master(name).unwrap();
        assert_eq!(master.is_latch, name == "latch");
        let signals = master.pins.iter().map(|pin| pin.purpose).filter(|it| !it.is_supply());
        assert_eq!((master.body.clone(), signals.collect()), (body, purposes), "{name}");
    }
    assert!(library.master("sr").unwrap_err().unwrap().contains("do not tell its clock"));
}
