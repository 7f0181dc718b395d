//! Cells that need no library: Yosys's own, and the look-up tables, buffers and registers of FPGAs.

use super::parameters::{Parameter, unexpected};
use super::registers;
use super::syntax::{Expr, InstanceSyntax, ModuleItem, PortConnection};
use crate::input::InputError;
use crate::netlist::{Body, Kind, Master, Place, Purpose};

/// Yosys's internal gates: the standard cell for each, and the names that Yosys gives to that
/// cell's pins, the output last. `!` adds an inverter.
const YOSYS_GATES: &[(&str, &str, &str)] = &[
    ("$_BUF_", "BUF_X1", "A Y"),
    ("$_NOT_", "INV_X1", "A Y"),
    ("$_AND_", "AND2_X1", "A B Y"),
    ("$_OR_", "OR2_X1", "A B Y"),
    ("$_NAND_", "NAND2_X1", "A B Y"),
    ("$_NOR_", "NOR2_X1", "A B Y"),
    ("$_XOR_", "XOR2_X1", "A B Y"),
    ("$_XNOR_", "XNOR2_X1", "A B Y"),
    ("$_ANDNOT_", "AND2_X1", "A !B Y"),
    ("$_ORNOT_", "OR2_X1", "A !B Y"),
    ("$_MUX_", "MUX2_X1", "A B S Y"),
    ("$_NMUX_", "MUX2_X1", "A B S !Y"),
    ("$_AOI3_", "AOI21_X1", "C A B Y"),
    ("$_OAI3_", "OAI21_X1", "C A B Y"),
    ("$_AOI4_", "AOI22_X1", "A B C D Y"),
    ("$_OAI4_", "OAI22_X1", "A B C D Y"),
];

/// What Vivado adds to any netlist, in the same form. A library or a module may take these names.
const FPGA_GATES: &[(&str, &str, &str)] = &[
    ("GND", "LOGIC0_X1", "G"),
    ("VCC", "LOGIC1_X1", "P"),
    ("IBUF", "BUF_X1", "I O"),
    ("OBUF", "BUF_X1", "I O"),
    ("BUFG", "BUF_X1", "I O"),
    ("MUXF7", "MUX2_X1", "I0 I1 S O"),
    ("MUXF8", "MUX2_X1", "I0 I1 S O"),
];

/// The flip-flop of `.bench` files, and of a `.latch` that names no clock.
pub const UNCLOCKED: &str = "$_FF_";
pub const TRI_STATE: &str = "$_TBUF_";

/// Families of registers by the start of their names, with the pins that are clocks, data and
/// asynchronous. Each has the output `Q`.
const REGISTERS: &[(&str, [&str; 3])] = &[
    (UNCLOCKED, ["", "D", ""]),
    ("$_DFF_P_", ["C", "D", ""]),
    ("$_DFF_N_", ["C", "D", ""]),
    ("$_DFF_", ["C", "D", "R"]),
    ("$_DFFE_", ["C", "D E", "R"]),
    ("$_SDFF_", ["C", "D R", ""]),
    ("$_SDFFE_", ["C", "D E R", ""]),
    ("$_SDFFCE_", ["C", "D E R", ""]),
    ("$_DFFSR_", ["C", "D", "S R"]),
    ("$_DFFSRE_", ["C", "D E", "S R"]),
    ("$_ALDFF_", ["C", "D", "L AD"]),
    ("$_ALDFFE_", ["C", "D E", "L AD"]),
    ("$_DLATCH_", ["E", "D", "R"]),
    ("$_DLATCHSR_", ["E", "D", "S R"]),
    ("$_SR_", ["", "", "S R"]),
    ("FDRE", ["C", "D CE R", ""]),
    ("FDSE", ["C", "D CE S", ""]),
    ("FDCE", ["C", "D CE", "CLR"]),
    ("FDPE", ["C", "D CE", "PRE"]),
    ("LDCE", ["G GE", "D", "CLR"]),
    ("LDPE", ["G GE", "D", "PRE"]),
];

fn table_inputs(name: &str) -> Option<usize> {
    name.strip_prefix("LUT")?.parse().ok().filter(|inputs| (1..=6).contains(inputs))
}

/// Whether an instance of this name needs no library.
pub fn is_known(name: &str) -> bool {
    table_inputs(name).is_some() || ["SB_LUT4", "$lut"].contains(&name) || master(name).is_some()
}

fn fpga_gate(name: &str) -> Option<Master> {
    let &(_, cell, pins) = FPGA_GATES.iter().find(|&&(known, ..)| known == name)?;
    let mut inputs: Vec<String> = pins.split(' ').map(String::from).collect();
    let output = inputs.pop()?;
    let kind = Kind::new(name.into(), inputs, output, Kind::standard(cell)?.function);
    Some(Master::logic(vec![kind]))
}

/// The register, tri-state driver or FPGA gate of this name.
pub fn master(name: &str) -> Option<Master> {
    if let Some(gate) = fpga_gate(name) {
        return Some(gate);
    }
    if name == TRI_STATE {
        let pins = [("A", Purpose::Input), ("E", Purpose::Input), ("Y", Purpose::Output)];
        return Some(Master::new(name, Body::TriState, pins));
    }
    let is_member =
        |family: &str| name == family || family.ends_with('_') && name.starts_with(family);
    let (_, groups) = REGISTERS.iter().find(|family| is_member(family.0))?;
    let groups = groups.iter().zip([Purpose::Clock, Purpose::Data, Purpose::Reset]);
    let inputs =
        groups.flat_map(|(pins, purpose)| pins.split_whitespace().map(move |pin| (pin, purpose)));
    let output = ("Q", Purpose::State { bit: 0, inverted: false });
    let mut master = Master::new(name, Body::Register, inputs.chain([output]));
    master.is_latch = name.starts_with("$_DLATCH") || name.starts_with("LD");
    master.behaviours.extend(registers::behaviour(name, master.is_latch));
    for pin in &mut master.pins {
        pin.is_loaded = pin.name == "AD";
    }
    Some(master)
}

impl InstanceSyntax {
    /// The instance as an item. A generic gate or a look-up table becomes an assignment.
    pub fn into_item(
        mut self,
        parameters: &[Parameter],
        place: &Place,
    ) -> Result<ModuleItem, InputError> {
        // An FPGA register can invert a pin by a parameter, which is not kept.
        let find = |name: &str| parameters.iter().find(|parameter| parameter.name == name);
        let may_invert = !parameters.is_empty() && master(&self.of).is_some();
        for PortConnection { pin, value } in self.connections.iter_mut().filter(|_| may_invert) {
            let flag = format!("IS_{}_INVERTED", pin.as_deref().unwrap_or_default());
            match find(&flag).map(|parameter| &parameter.value) {
                Some(Some(Expr::Constant { bits, .. })) if bits.contains(&Some(true)) => {
                    *value = value.take().map(Expr::inverted)
                }
                Some(Some(_)) | None => {}
                Some(None) => return Err(unexpected(&self.of, place)),
            }
        }
        let net = |pin: &str| {
            let connection = self.connections.iter().find(|it| it.pin.as_deref() == Some(pin));
            connection.and_then(|it| it.value.clone()).ok_or_else(|| {
                let cause = format!("pin `{pin}` of `{}` is not connected", self.of);
                place.error(cause, "connect it by name")
            })
        };
        let table = |name: &str| find(name)?.value.clone();
        let look_up = |table: Expr, address: Expr, output: &str| {
            Ok(ModuleItem::Assign {
                target: net(output)?.bit(),
                value: Expr::Table(Box::new([table, address])),
            })
        };
        let address = |inputs: usize| -> Result<Expr, InputError> {
            let pins = (0..inputs).rev().map(|pin| net(&format!("I{pin}")).map(Expr::bit));
            Ok(Expr::Concat(pins.collect::<Result<_, _>>()?, 1))
        };
        let inputs = table_inputs(&self.of);
        match (&*self.of, inputs, table("INIT"), table("LUT_INIT"), table("LUT")) {
            _ if self.range.is_some() => {}
            (_, Some(inputs), Some(table), ..) => {
                return look_up(table, address(inputs)?, "O");
            }
            ("SB_LUT4", _, _, Some(table), _) => return look_up(table, address(4)?, "O"),
            ("$lut", .., Some(table)) => return look_up(table, net("A")?, "Y"),
            _ => {}
        }
        let gate = YOSYS_GATES.iter().find(|gate| gate.0 == self.of && self.range.is_none());
        let Some(&(_, cell, pins)) = gate else {
            self.parameters = parameters.iter().map(|parameter| parameter.name.clone()).collect();
            return Ok(ModuleItem::Instance(self));
        };
        let signed =
            |pin: &str, value: Expr| if pin.starts_with('!') { value.inverted() } else { value };
        let bit = |pin: &str| net(pin.trim_start_matches('!')).map(Expr::bit);
        let (inputs, output) = pins.rsplit_once(' ').expect("an input and an output");
        let operands = inputs.split(' ').map(|pin| Ok(signed(pin, bit(pin)?)));
        let gate = Expr::Gate(cell.into(), operands.collect::<Result<_, InputError>>()?);
        Ok(ModuleItem::Assign { target: bit(output)?, value: signed(output, gate) })
    }
}
