//! The whole circuit in plain ngspice, from the cell and model files as they are.

use std::fmt::Write;

use crate::common::Desk;
use crate::netlist::{Netlist, Value};

/// On PTM HP at 1 V.
pub const FO4_PS: f64 = 13.0;
pub const SHARP_PS: f64 = 4.3;
/// By how much the second M lags, in fan-out-of-four delays.
const SKEWS_FO4: [f64; 5] = [-1.5, -0.7, 0.0, 0.7, 1.5];

pub fn cells() -> String {
    let read = |name: &str| std::fs::read_to_string(name).unwrap();
    read("cells/gates.sp") + &read("tests/cases/noise/extra.sp")
}

/// For each net, the furthest that it got from its rail on one input. Zero where it is M.
pub type Deviations = Vec<f64>;

/// The first edge of an M.
#[derive(Clone, Copy)]
struct Switch {
    from: bool,
    lag_ps: f64,
}

/// Each input's Ms switch and come back; two do so both ways, and with skews.
pub fn deck(netlist: &Netlist, inputs: &[Vec<Value>], edge_ps: f64, phase_ps: f64) -> String {
    let models = std::fs::read_to_string("cells/ptm45hp.sp").unwrap();
    let mut deck = format!("plain\n{models}{}vdd vdd 0 1\n.options chgtol=1e-16\n", cells());
    for net in 0..netlist.inputs {
        writeln!(deck, "v{net} w{net} 0 pwl(0 0 1 0)").unwrap();
    }
    for (net, gate) in (netlist.inputs..).zip(&netlist.gates) {
        let pins: String = gate.pins.iter().map(|pin| format!("w{pin} ")).collect();
        writeln!(deck, "x{net} {pins}w{net} vdd 0 {}", gate.cell).unwrap();
        let load_ff = match netlist.fanout(net) {
            0 => 2.0,
            pins => 0.2 * pins as f64,
        };
        writeln!(deck, "c{net} w{net} 0 {load_ff}f").unwrap();
    }
    deck += ".control\nset num_threads=1\n";
    for (index, input) in inputs.iter().enumerate() {
        let values = netlist.evaluate(input);
        let stable: Vec<(usize, bool)> =
            (netlist.inputs..netlist.nets()).filter_map(|net| Some((net, values[net]?))).collect();
        let mut runs: Vec<[Switch; 2]> = vec![[Switch { from: index % 2 == 1, lag_ps: 0.0 }; 2]];
        if input.iter().filter(|value| value.is_none()).count() > 1 {
            let first = Switch { from: false, lag_ps: 0.0 };
            let skewed =
                |from: bool| SKEWS_FO4.map(|skew| [first, Switch { from, lag_ps: skew * FO4_PS }]);
            runs = [false, true].into_iter().flat_map(skewed).collect();
        }
        for run in runs {
            let first_ps = 2.0 - run[1].lag_ps.min(0.0);
            let mut ms = run.iter();
            for (net, value) in input.iter().enumerate() {
                let points = match value {
                    Some(bit) => format!("0 {0} 1 {0}", u8::from(*bit)),
                    None => {
                        let &Switch { from, lag_ps } = ms.next().unwrap();
                        let [from, to] = [from, !from].map(u8::from);
                        let out = first_ps + lag_ps;
                        let back = out + phase_ps;
                        let [out_end, back_end] = [out + edge_ps, back + edge_ps];
                        format!(
                            "0 {from} {out}p {from} {out_end}p {to} {back}p {to} {back_end}p \
                             {from}"
                        )
                    }
                };
                writeln!(deck, "alter @v{net}[pwl] = [ {points} ]").unwrap();
            }
            writeln!(deck, "tran 4p {}p 0 4p", first_ps + 2.0 * phase_ps).unwrap();
            for &(net, value) in &stable {
                writeln!(deck, "let off = vecmax(abs(v(w{net}) - {}))", u8::from(value)).unwrap();
                writeln!(deck, "echo off {index} {net} $&off").unwrap();
            }
            deck += "destroy all\n";
        }
    }
    deck + "echo finished\nquit\n.endc\n.end\n"
}

pub fn simulate(desk: &Desk, deck: &str) -> String {
    desk.write("plain.cir", deck);
    let printed = desk.tool("ngspice", &["-b", "plain.cir"]);
    assert!(printed.contains("finished"), "{printed}");
    printed.lines().filter(|line| line.starts_with("off ")).flat_map(|line| [line, "\n"]).collect()
}

pub fn read(netlist: &Netlist, inputs: usize, printed: &str) -> Vec<Deviations> {
    let mut deviations_v = vec![vec![0.0; netlist.nets()]; inputs];
    for line in printed.lines() {
        let ["off", input, net, volts] = line.split(' ').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let [input, net] = [input, net].map(|number| number.parse::<usize>().unwrap());
        deviations_v[input][net] = volts.parse::<f64>().unwrap().max(deviations_v[input][net]);
    }
    deviations_v
}

/// On one input, under edges of `edge_ps`.
pub fn deviations(desk: &Desk, netlist: &Netlist, input: &[Value], edge_ps: f64) -> Deviations {
    let printed = simulate(desk, &deck(netlist, &[input.to_vec()], edge_ps, 400.0));
    read(netlist, 1, &printed).remove(0)
}
