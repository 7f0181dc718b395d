//! A timed simulator of flat netlists, which shares nothing with the product.

use std::collections::HashMap;

use fastrand::Rng;

#[derive(Clone, Copy)]
pub struct Cell {
    pub name: &'static str,
    /// The inputs, with spaces between them.
    pub pins: &'static str,
    function: fn(&[bool]) -> bool,
}

const fn cell(name: &'static str, pins: &'static str, function: fn(&[bool]) -> bool) -> Cell {
    Cell { name, pins, function }
}

pub const CELLS: [Cell; 21] = [
    cell("INV_X1", "A", |x| !x[0]),
    cell("NAND2_X1", "A1 A2", |x| !(x[0] && x[1])),
    cell("NOR2_X1", "A1 A2", |x| !(x[0] || x[1])),
    cell("AND2_X1", "A1 A2", |x| x[0] && x[1]),
    cell("OR2_X1", "A1 A2", |x| x[0] || x[1]),
    cell("XOR2_X1", "A B", |x| x[0] != x[1]),
    cell("MUX2_X1", "A B S", |x| if x[2] { x[1] } else { x[0] }),
    cell("AOI21_X1", "A B1 B2", |x| !(x[0] || x[1] && x[2])),
    cell("OAI21_X1", "A B1 B2", |x| !(x[0] && (x[1] || x[2]))),
    cell("AOI22_X1", "A1 A2 B1 B2", |x| !(x[0] && x[1] || x[2] && x[3])),
    cell("OAI22_X1", "A1 A2 B1 B2", |x| !((x[0] || x[1]) && (x[2] || x[3]))),
    cell("BUF_X1", "A", |x| x[0]),
    cell("OR3_X1", "A1 A2 A3", |x| x[0] || x[1] || x[2]),
    cell("NAND3_X1", "A1 A2 A3", |x| !(x[0] && x[1] && x[2])),
    cell("NOR3_X1", "A1 A2 A3", |x| !(x[0] || x[1] || x[2])),
    cell("XNOR2_X1", "A B", |x| x[0] == x[1]),
    cell("MUXI2_X1", "A B S", |x| !if x[2] { x[1] } else { x[0] }),
    cell("AO22_X1", "A1 A2 B1 B2", |x| x[0] && x[1] || x[2] && x[3]),
    cell("OA22_X1", "A1 A2 B1 B2", |x| (x[0] || x[1]) && (x[2] || x[3])),
    cell("SELAO_X1", "A B1 B2 C1 C2", |x| (x[0] || x[1] && x[2]) && !(x[3] && x[4])),
    cell("SELOA_X1", "A B1 B2 C1 C2", |x| x[0] && (x[1] || x[2]) || !(x[3] || x[4])),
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
            let is_used = |cell: &&Cell| statement.split_whitespace().any(|word| word == cell.name);
            let Some(&cell) = CELLS.iter().find(is_used) else { continue };
            let on = |pin: &str| {
                let (_, rest) = statement.split_once(&format!(".{pin}("))?;
                rest.split(')').next()
            };
            let nets = cell.pins.split(' ').map(|pin| on(pin).unwrap()).collect();
            drivers.insert(on("Z").or(on("ZN")).unwrap(), (cell, nets));
        }
        let mut names = inputs.to_vec();
        let mut gates = Vec::new();
        let mut ahead = vec![net];
        while let Some(&net) = ahead.last() {
            let (cell, pins) = &drivers[net];
            match pins.iter().find(|pin| !names.contains(pin)) {
                Some(pin) => ahead.push(pin),
                None => {
                    let place = |pin: &&str| names.iter().position(|name| name == pin).unwrap();
                    gates.push(Gate {
                        function: cell.function,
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
                if (gate.function)(&pins) != before {
                    output.edges.push(time);
                }
            }
            nets.push(output);
        }
        nets[nets.len() - 1].edges.len()
    }
}
