//! Cells that need no library: Yosys's own, and the look-up tables, buffers and registers of FPGAs.

use super::registers;
use super::syntax::{
    Expr, InstanceSyntax, ModuleItem, Parameter, PortConnection, unexpected_parameters,
};
use crate::input::InputError;
use crate::netlist::{Body, Kind, Master, Place, Purpose};

/// A gate that is a standard cell under other names.
struct GenericGate {
    name: &'static str,
    cell: &'static str,
    /// Its names for the cell's pins, the output last. `!` adds an inverter.
    pins: &'static str,
}

const fn gate(name: &'static str, cell: &'static str, pins: &'static str) -> GenericGate {
    GenericGate { name, cell, pins }
}

/// Yosys's internal gates.
const YOSYS_GATES: &[GenericGate] = &[
    gate("$_BUF_", "BUF_X1", "A Y"),
    gate("$_NOT_", "INV_X1", "A Y"),
    gate("$_AND_", "AND2_X1", "A B Y"),
    gate("$_OR_", "OR2_X1", "A B Y"),
    gate("$_NAND_", "NAND2_X1", "A B Y"),
    gate("$_NOR_", "NOR2_X1", "A B Y"),
    gate("$_XOR_", "XOR2_X1", "A B Y"),
    gate("$_XNOR_", "XNOR2_X1", "A B Y"),
    gate("$_ANDNOT_", "AND2_X1", "A !B Y"),
    gate("$_ORNOT_", "OR2_X1", "A !B Y"),
    gate("$_MUX_", "MUX2_X1", "A B S Y"),
    gate("$_NMUX_", "MUX2_X1", "A B S !Y"),
    gate("$_AOI3_", "AOI21_X1", "C A B Y"),
    gate("$_OAI3_", "OAI21_X1", "C A B Y"),
    gate("$_AOI4_", "AOI22_X1", "A B C D Y"),
    gate("$_OAI4_", "OAI22_X1", "A B C D Y"),
];

/// What Vivado adds to any netlist. A library or a module may take these names.
const FPGA_GATES: &[GenericGate] = &[
    gate("GND", "LOGIC0_X1", "G"),
    gate("VCC", "LOGIC1_X1", "P"),
    gate("IBUF", "BUF_X1", "I O"),
    gate("OBUF", "BUF_X1", "I O"),
    gate("BUFG", "BUF_X1", "I O"),
    gate("MUXF7", "MUX2_X1", "I0 I1 S O"),
    gate("MUXF8", "MUX2_X1", "I0 I1 S O"),
];

/// The flip-flop of `.bench` files, and of a `.latch` that names no clock.
pub const UNCLOCKED: &str = "$_FF_";
pub const TRI_STATE: &str = "$_TBUF_";

/// Registers with the same pins, which have spaces between. Each has the output `Q`.
struct RegisterFamily {
    /// If it ends in `_`, it stands for all names that start so.
    name: &'static str,
    clocks: &'static str,
    data: &'static str,
    asynchronous: &'static str,
}

const fn registers(
    name: &'static str,
    clocks: &'static str,
    data: &'static str,
    asynchronous: &'static str,
) -> RegisterFamily {
    RegisterFamily { name, clocks, data, asynchronous }
}

const REGISTERS: &[RegisterFamily] = &[
    registers(UNCLOCKED, "", "D", ""),
    registers("$_DFF_P_", "C", "D", ""),
    registers("$_DFF_N_", "C", "D", ""),
    registers("$_DFF_", "C", "D", "R"),
    registers("$_DFFE_", "C", "D E", "R"),
    registers("$_SDFF_", "C", "D R", ""),
    registers("$_SDFFE_", "C", "D E R", ""),
    registers("$_SDFFCE_", "C", "D E R", ""),
    registers("$_DFFSR_", "C", "D", "S R"),
    registers("$_DFFSRE_", "C", "D E", "S R"),
    registers("$_ALDFF_", "C", "D", "L AD"),
    registers("$_ALDFFE_", "C", "D E", "L AD"),
    registers("$_DLATCH_", "E", "D", "R"),
    registers("$_DLATCHSR_", "E", "D", "S R"),
    registers("$_SR_", "", "", "S R"),
    registers("FDRE", "C", "D CE R", ""),
    registers("FDSE", "C", "D CE S", ""),
    registers("FDCE", "C", "D CE", "CLR"),
    registers("FDPE", "C", "D CE", "PRE"),
    registers("LDCE", "G GE", "D", "CLR"),
    registers("LDPE", "G GE", "D", "PRE"),
];

fn table_inputs(name: &str) -> Option<usize> {
    name.strip_prefix("LUT")?.parse().ok().filter(|inputs| (1..=6).contains(inputs))
}

/// Whether an instance of this name needs no library.
pub fn is_known(name: &str) -> bool {
    table_inputs(name).is_some() || ["SB_LUT4", "$lut"].contains(&name) || master(name).is_some()
}

fn fpga_gate(name: &str) -> Option<Master> {
    let GenericGate { cell, pins, .. } = FPGA_GATES.iter().find(|gate| gate.name == name)?;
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
    let family = REGISTERS.iter().find(|family| is_member(family.name))?;
    let pins = |names: &'static str, purpose: Purpose| {
        names.split_whitespace().map(move |pin| (pin, purpose))
    };
    let inputs = pins(family.clocks, Purpose::Clock)
        .chain(pins(family.data, Purpose::Data))
        .chain(pins(family.asynchronous, Purpose::Reset));
    let output = ("Q", Purpose::State { bit: 0, inverted: false });
    let mut master = Master::new(name, Body::Register, inputs.chain([output]));
    master.is_latch = name.starts_with("$_DLATCH") || name.starts_with("LD");
    master.behaviours.extend(registers::behaviour(name, master.is_latch));
    for pin in &mut master.pins {
        pin.is_loaded = pin.name == "AD";
    }
    Some(master)
}

fn find<'a>(parameters: &'a [Parameter], name: &str) -> Option<&'a Parameter> {
    parameters.iter().find(|parameter| parameter.name == name)
}

impl InstanceSyntax {
    /// The instance as an item. A generic gate or a look-up table becomes an assignment.
    pub fn into_item(
        mut self,
        parameters: &[Parameter],
        place: &Place,
    ) -> Result<ModuleItem, InputError> {
        if !parameters.is_empty() && master(&self.of).is_some() {
            self.invert_pins(parameters, place)?;
        }
        if self.range.is_none() {
            if let Some(item) = self.as_look_up_table(parameters, place)? {
                return Ok(item);
            }
            if let Some(gate) = YOSYS_GATES.iter().find(|gate| gate.name == self.of) {
                return self.as_gate(gate, place);
            }
        }
        self.parameters = parameters.iter().map(|parameter| parameter.name.clone()).collect();
        Ok(ModuleItem::Instance(self))
    }

    /// An FPGA register can invert a pin by a parameter. An inverter takes its place.
    fn invert_pins(&mut self, parameters: &[Parameter], place: &Place) -> Result<(), InputError> {
        for PortConnection { pin, value } in &mut self.connections {
            let flag = format!("IS_{}_INVERTED", pin.as_deref().unwrap_or_default());
            let Some(parameter) = find(parameters, &flag) else { continue };
            match &parameter.value {
                Some(Expr::Constant { bits, .. }) if bits.contains(&Some(true)) => {
                    *value = value.take().map(Expr::inverted)
                }
                Some(_) => {}
                None => return Err(unexpected_parameters(&self.of, place)),
            }
        }
        Ok(())
    }

    fn net_on(&self, pin: &str, place: &Place) -> Result<Expr, InputError> {
        let connection = self.connections.iter().find(|it| it.pin.as_deref() == Some(pin));
        connection.and_then(|it| it.value.clone()).ok_or_else(|| {
            let cause = format!("pin `{pin}` of `{}` is not connected", self.of);
            place.error(cause, "connect it by name")
        })
    }

    /// `None` unless it is a look-up table whose contents are given.
    fn as_look_up_table(
        &self,
        parameters: &[Parameter],
        place: &Place,
    ) -> Result<Option<ModuleItem>, InputError> {
        // Yosys's own table has one bus for its address, and those of FPGAs have single pins.
        let (parameter, single_pins) = match (&*self.of, table_inputs(&self.of)) {
            (_, Some(inputs)) => ("INIT", Some(inputs)),
            ("SB_LUT4", _) => ("LUT_INIT", Some(4)),
            ("$lut", _) => ("LUT", None),
            _ => return Ok(None),
        };
        let Some(table) = find(parameters, parameter).and_then(|it| it.value.clone()) else {
            return Ok(None);
        };
        let (address, output) = match single_pins {
            Some(count) => {
                let pins = (0..count)
                    .rev()
                    .map(|pin| self.net_on(&format!("I{pin}"), place).map(Expr::bit));
                (Expr::Concat(pins.collect::<Result<_, _>>()?, 1), "O")
            }
            None => (self.net_on("A", place)?, "Y"),
        };
        let target = self.net_on(output, place)?.bit();
        Ok(Some(ModuleItem::Assign { target, value: Expr::Table(Box::new([table, address])) }))
    }

    fn as_gate(&self, gate: &GenericGate, place: &Place) -> Result<ModuleItem, InputError> {
        let with_polarity =
            |pin: &str, value: Expr| if pin.starts_with('!') { value.inverted() } else { value };
        let bit_on = |pin: &str| self.net_on(pin.trim_start_matches('!'), place).map(Expr::bit);
        let (inputs, output) = gate.pins.rsplit_once(' ').expect("an input and an output");
        let mut operands = Vec::new();
        for pin in inputs.split(' ') {
            operands.push(with_polarity(pin, bit_on(pin)?));
        }
        let value = with_polarity(output, Expr::Gate(gate.cell.into(), operands));
        Ok(ModuleItem::Assign { target: bit_on(output)?, value })
    }
}
