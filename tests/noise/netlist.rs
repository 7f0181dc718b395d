//! Small netlists, with a ternary evaluation and a Verilog writer that owe nothing to mcspice.

use std::fmt::Write;

/// `None` is M.
pub type Value = Option<bool>;

type Function = fn(&[bool]) -> bool;

#[derive(Clone, Default)]
pub struct Netlist {
    pub inputs: usize,
    /// The k-th drives net `inputs + k`. Those that nothing reads are the outputs.
    pub gates: Vec<Gate>,
}

#[derive(Clone)]
pub struct Gate {
    pub cell: &'static str,
    pub pins: Vec<usize>,
}

/// What the sizes of one cell share.
pub struct Family {
    pub inputs: &'static [&'static str],
    pub output: &'static str,
    pub function: Function,
}

pub fn family(cell: &str) -> Family {
    let (inputs, output, function): (&[&str], &str, Function) =
        match cell.split('_').next().unwrap() {
            "INV" => (&["A"], "ZN", |x| !x[0]),
            "BUF" => (&["A"], "Z", |x| x[0]),
            "AND2" => (&["A1", "A2"], "ZN", |x| x[0] & x[1]),
            "OR2" => (&["A1", "A2"], "ZN", |x| x[0] | x[1]),
            "NAND2" => (&["A1", "A2"], "ZN", |x| !(x[0] & x[1])),
            "NOR2" => (&["A1", "A2"], "ZN", |x| !(x[0] | x[1])),
            "XOR2" => (&["A", "B"], "Z", |x| x[0] ^ x[1]),
            "XNOR2" => (&["A", "B"], "ZN", |x| x[0] == x[1]),
            "NAND3" => (&["A1", "A2", "A3"], "ZN", |x| !(x[0] & x[1] & x[2])),
            "NOR3" => (&["A1", "A2", "A3"], "ZN", |x| !(x[0] | x[1] | x[2])),
            "AOI21" => (&["A", "B1", "B2"], "ZN", |x| !(x[0] | x[1] & x[2])),
            "OAI21" => (&["A", "B1", "B2"], "ZN", |x| !(x[0] & (x[1] | x[2]))),
            "AOI22" => (&["A1", "A2", "B1", "B2"], "ZN", |x| !(x[0] & x[1] | x[2] & x[3])),
            "OAI22" => (&["A1", "A2", "B1", "B2"], "ZN", |x| !((x[0] | x[1]) & (x[2] | x[3]))),
            "MUX2" | "PASSBUF" => (&["A", "B", "S"], "Z", |x| x[usize::from(x[2])]),
            "PASSOUT" => (&["A", "B", "S"], "ZN", |x| !x[usize::from(x[2])]),
            other => panic!("no family {other}"),
        };
    Family { inputs, output, function }
}

pub fn resolutions(values: &[Value]) -> Vec<Vec<bool>> {
    let mut all = vec![Vec::new()];
    for value in values {
        let options = value.map_or(vec![false, true], |bit| vec![bit]);
        let longer = |bits: &Vec<bool>| -> Vec<Vec<bool>> {
            options.iter().map(|&bit| [&bits[..], &[bit]].concat()).collect()
        };
        all = all.iter().flat_map(longer).collect();
    }
    all
}

fn superposed(bits: impl Iterator<Item = Value>) -> Value {
    bits.reduce(|a, b| if a == b { a } else { None }).unwrap()
}

pub fn word(text: &str) -> Vec<Value> {
    text.chars().map(|symbol| (symbol != 'M').then_some(symbol == '1')).collect()
}

impl Netlist {
    pub fn new(inputs: usize) -> Netlist {
        Netlist { inputs, gates: Vec::new() }
    }

    pub fn add(&mut self, cell: &'static str, pins: &[usize]) -> usize {
        self.gates.push(Gate { cell, pins: pins.to_vec() });
        self.nets() - 1
    }

    pub fn nets(&self) -> usize {
        self.inputs + self.gates.len()
    }

    pub fn fanout(&self, net: usize) -> usize {
        self.gates.iter().flat_map(|gate| &gate.pins).filter(|&&pin| pin == net).count()
    }

    pub fn evaluate(&self, input: &[Value]) -> Vec<Value> {
        let mut values = input.to_vec();
        for gate in &self.gates {
            let pins: Vec<Value> = gate.pins.iter().map(|&net| values[net]).collect();
            let function = family(gate.cell).function;
            values.push(superposed(resolutions(&pins).iter().map(|bits| Some(function(bits)))));
        }
        values
    }

    /// Every input with at least one M, and at most `max_m`.
    pub fn permitted(&self, max_m: usize) -> Vec<Vec<Value>> {
        let input = |number: usize| -> Vec<Value> {
            let digit = |place: usize| number / 3_usize.pow(place as u32) % 3;
            (0..self.inputs).map(|place| [Some(false), Some(true), None][digit(place)]).collect()
        };
        let ms = |input: &Vec<Value>| input.iter().filter(|value| value.is_none()).count();
        let all = (0..3_usize.pow(self.inputs as u32)).map(input);
        all.filter(|input| (1..=max_m).contains(&ms(input))).collect()
    }

    pub fn has_hazard(&self, net: usize, inputs: &[Vec<Value>]) -> bool {
        inputs.iter().any(|input| {
            let resolved = |bits: &Vec<bool>| {
                self.evaluate(&bits.iter().copied().map(Some).collect::<Vec<_>>())[net]
            };
            self.evaluate(input)[net].is_none()
                && superposed(resolutions(input).iter().map(resolved)).is_some()
        })
    }

    /// Net k is `wk`.
    pub fn verilog(&self) -> String {
        let direction = |net: usize| match (net < self.inputs, self.fanout(net)) {
            (true, _) => "input",
            (false, 0) => "output",
            (false, _) => "wire",
        };
        let ports = (0..self.nets()).filter(|&net| direction(net) != "wire");
        let ports: Vec<String> = ports.map(|net| format!("w{net}")).collect();
        let mut text = format!("module noisy({});\n", ports.join(", "));
        for net in 0..self.nets() {
            writeln!(text, "{} w{net};", direction(net)).unwrap();
        }
        for (net, gate) in (self.inputs..).zip(&self.gates) {
            let Family { inputs: names, output, .. } = family(gate.cell);
            write!(text, "{} g{net}(", gate.cell).unwrap();
            for (name, pin) in names.iter().zip(&gate.pins) {
                write!(text, ".{name}(w{pin}), ").unwrap();
            }
            writeln!(text, ".{output}(w{net}));").unwrap();
        }
        text + "endmodule\n"
    }
}
