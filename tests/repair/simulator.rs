//! A timed simulator of flat netlists, which shares nothing with the product.

use std::collections::HashMap;

use fastrand::Rng;

/// A cell's name, its input pins, and its function.
pub type Cell = (&'static str, &'static str, fn(&[bool]) -> bool);

pub const CELLS: [Cell; 21] = [
    ("INV_X1", "A", |x| !x[0]),
    ("NAND2_X1", "A1 A2", |x| !(x[0] && x[1])),
    ("NOR2_X1", "A1 A2", |x| !(x[0] || x[1])),
    ("AND2_X1", "A1 A2", |x| x[0] && x[1]),
    ("OR2_X1", "A1 A2", |x| x[0] || x[1]),
    ("XOR2_X1", "A B", |x| x[0] != x[1]),
    ("MUX2_X1", "A B S", |x| if x[2] { x[1] } else { x[0] }),
    ("AOI21_X1", "A B1 B2", |x| !(x[0] || x[1] && x[2])),
    ("OAI21_X1", "A B1 B2", |x| !(x[0] && (x[1] || x[2]))),
    ("AOI22_X1", "A1 A2 B1 B2", |x| !(x[0] && x[1] || x[2] && x[3])),
    ("OAI22_X1", "A1 A2 B1 B2", |x| !((x[0] || x[1]) && (x[2] || x[3]))),
    ("BUF_X1", "A", |x| x[0]),
    ("OR3_X1", "A1 A2 A3", |x| x[0] || x[1] || x[2]),
    ("NAND3_X1", "A1 A2 A3", |x| !(x[0] && x[1] && x[2])),
    ("NOR3_X1", "A1 A2 A3", |x| !(x[0] || x[1] || x[2])),
    ("XNOR2_X1", "A B", |x| x[0] == x[1]),
    ("MUXI2_X1", "A B S", |x| !if x[2] { x[1] } else { x[0] }),
    ("AO22_X1", "A1 A2 B1 B2", |x| x[0] && x[1] || x[2] && x[3]),
    ("OA22_X1", "A1 A2 B1 B2", |x| (x[0] || x[1]) && (x[2] || x[3])),
    ("SELAO_X1", "A B1 B2 C1 C2", |x| (x[0] || x[1] && x[2]) && !(x[3] && x[4])),
    ("SELOA_X1", "A B1 B2 C1 C2", |x| x[0] && (x[1] || x[2]) || !(x[3] || x[4])),
];

struct Gate {
    function: fn(&[bool]) -> bool,
    inputs: Vec<usize>,
}

/// The gates that feed one net, which is the last. The inputs are the first nets.
pub struct Cone(Vec<Gate>);

#[derive(Clone)]
struct Waveform {
    start: bool,
    edges: Vec<f64>,
}

impl Cone {
    pub fn new(text: &str, inputs: &[&str], net: &str) -> Cone {
        let mut drivers: HashMap<&str, (Cell, Vec<&str>)> = HashMap::new();
        for statement in text.split(';') {
            let is_used = |cell: &&Cell| statement.split_whitespace().any(|word| word == cell.0);
            let Some(&cell @ (_, pins, _)) = CELLS.iter().find(is_used) else { continue };
            let on = |pin: &str| statement.split_once(&format!(".{pin}("))?.1.split(')').next();
            let nets = pins.split(' ').map(|pin| on(pin).unwrap()).collect();
            drivers.insert(on("Z").or(on("ZN")).unwrap(), (cell, nets));
        }
        let mut names = inputs.to_vec();
        let mut gates = Vec::new();
        let mut ahead = vec![net];
        while let Some(&net) = ahead.last() {
            let ((_, _, function), pins) = &drivers[net];
            match pins.iter().find(|pin| !names.contains(pin)) {
                Some(pin) => ahead.push(pin),
                None => {
                    let place = |pin: &&str| names.iter().position(|name| name == pin).unwrap();
                    gates.push(Gate {
                        function: *function,
                        inputs: pins.iter().map(place).collect(),
                    });
                    names.extend(ahead.pop());
                }
            }
        }
        Cone(gates)
    }

    /// While the inputs go from the bits of `from` to those of `to`, and each wire delays each edge
    /// at random, though none overtakes another.
    pub fn edges(&self, inputs: usize, from: usize, to: usize, rng: &mut Rng) -> usize {
        let input = |bit: usize| Waveform {
            start: from >> bit & 1 == 1,
            edges: Vec::from_iter(((from ^ to) >> bit & 1 == 1).then_some(0.0)),
        };
        let mut nets: Vec<Waveform> = (0..inputs).map(input).collect();
        let Cone(gates) = self;
        for gate in gates {
            let mut events: Vec<(f64, usize)> = Vec::new();
            let scale = f64::from(1 << rng.u32(..12));
            for (pin, &net) in gate.inputs.iter().enumerate() {
                events.extend(nets[net].edges.iter().map(|time| (time + scale * rng.f64(), pin)));
            }
            events.sort_by(|(a, _), (b, _)| a.total_cmp(b));
            let mut pins: Vec<bool> = gate.inputs.iter().map(|&net| nets[net].start).collect();
            let mut output = Waveform { start: (gate.function)(&pins), edges: Vec::new() };
            for (time, pin) in events {
                let before = (gate.function)(&pins);
                pins[pin] ^= true;
                output.edges.extend(((gate.function)(&pins) != before).then_some(time));
            }
            nets.push(output);
        }
        nets[nets.len() - 1].edges.len()
    }
}
