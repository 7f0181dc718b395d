//! Parses Verilog's built-in gates, such as `nand` and `bufif1`.

use super::VerilogParser;
use super::expression::{expression, range};
use super::tokens::Tokens;
use crate::input::InputError;
use crate::netlist::BusRange;
use crate::netlist::read::generic::TRI_STATE;
use crate::netlist::read::syntax::{
    Expr, InstanceSyntax, ModuleItem, PortConnection, VerilogOperator,
};

pub const PRIMITIVES: [&str; 12] = [
    "and", "or", "xor", "nand", "nor", "xnor", "not", "buf", "bufif0", "bufif1", "notif0", "notif1",
];
/// An array copies its terminals. Each node of a copy counts as so many tokens against the limit.
const TOKENS_PER_COPIED_NODE: usize = 8;

pub fn tri_state(name: String, [output, data, enable]: [Expr; 3]) -> ModuleItem {
    let connections = vec![
        PortConnection::named("Y", output),
        PortConnection::named("A", data),
        PortConnection::named("E", enable),
    ];
    ModuleItem::Instance(InstanceSyntax::new(TRI_STATE, name, connections))
}

/// `None` if `gate` cannot have so many terminals.
fn gate_item(gate: &str, name: String, mut terminals: Vec<Expr>) -> Option<ModuleItem> {
    if gate.contains("if") {
        let [output, data, enable]: [Expr; 3] = terminals.try_into().ok()?;
        let data = if gate.starts_with("not") { data.inverted() } else { data };
        let enable = if gate.ends_with('0') { enable.inverted() } else { enable };
        return Some(tri_state(name, [output, data, enable]));
    }
    // `not` and `buf` may have several outputs, and the others several inputs.
    let last = terminals.len().checked_sub(2)? + 1;
    let outputs = if matches!(gate, "not" | "buf") { last } else { 1 };
    let value = VerilogOperator::primitive(gate, terminals.split_off(outputs))?;
    // One gate drives all the outputs.
    Some(ModuleItem::Assign {
        target: Expr::Concat(terminals, 1),
        value: Expr::Concat(vec![value], outputs),
    })
}

impl VerilogParser {
    /// Parses one `gate`, or one array of them.
    pub fn primitive(&mut self, tokens: &mut Tokens, gate: &str) -> Result<(), InputError> {
        let place = tokens.place();
        let name = if tokens.keyword() == "(" { self.unnamed(&place) } else { tokens.name()? };
        let array = range(tokens)?;
        tokens.expect("(")?;
        let terminals = tokens.list(")", expression)?;
        let malformed = || {
            let cause = format!("this `{gate}` has no input, or the wrong number");
            place.error(cause, "list them after the output")
        };
        let Some(copies) = array.map(BusRange::width) else {
            let bits = terminals.into_iter().map(Expr::bit).collect();
            self.module.add_item(&place, gate_item(gate, name, bits).ok_or_else(malformed)?);
            return Ok(());
        };
        let nodes: usize = terminals.iter().map(Expr::size).sum();
        for copy in 0..copies {
            let element =
                |of: &Expr| Expr::Element { of: Box::new(of.clone()), copy, copies }.bit();
            let bits = terminals.iter().map(element).collect();
            let item = gate_item(gate, format!("{name}[{copy}]"), bits).ok_or_else(malformed)?;
            tokens.spend(TOKENS_PER_COPIED_NODE * nodes)?;
            self.module.add_item(&place, item);
        }
        Ok(())
    }
}
