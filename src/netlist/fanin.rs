//! Walks from a net back through the gates that feed it.

use rustc_hash::FxHashSet;

use super::{Net, Netlist};

/// The net at the start of a chain of buffers and inverters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BufferRoot {
    pub net: Net,
    /// Whether the end of the chain carries its complement.
    pub is_inverted: bool,
}

impl Netlist {
    /// The nets on the pins of the gate that drives `net`. A primary input has none.
    pub fn inputs_of(&self, net: Net) -> &[Net] {
        match self.driver(net) {
            Some(gate) => &self.gates[gate].inputs,
            None => &[],
        }
    }

    /// `roots` and all that feeds them, each after its inputs. The walk leaves out a net that
    /// `is_excluded`, and does not go past it.
    pub fn fanin(&self, roots: &[Net], is_excluded: impl Fn(Net) -> bool) -> Vec<Net> {
        let mut seen: FxHashSet<Net> = FxHashSet::default();
        let mut ahead = roots.to_vec();
        while let Some(net) = ahead.pop() {
            if !is_excluded(net) && seen.insert(net) {
                ahead.extend(self.inputs_of(net));
            }
        }
        let mut nets: Vec<Net> = seen.into_iter().collect();
        nets.sort_unstable();
        nets
    }

    /// The primary inputs that feed `roots`, in order. In a chip's logic, those are its sources.
    pub fn sources_feeding(&self, roots: &[Net]) -> Vec<Net> {
        let mut nets = self.fanin(roots, |_| false);
        let source_count = nets.partition_point(|&net| self.driver(net).is_none());
        nets.truncate(source_count);
        nets
    }

    /// The input of the buffer or inverter that drives `net`, if one does.
    fn buffer_input(&self, net: Net) -> Option<BufferRoot> {
        let &[input] = self.inputs_of(net) else { return None };
        let function = &self.kind_of(self.driver(net)?).function;
        let is_constant = function.at(0) == function.at(1);
        if is_constant {
            return None;
        }
        Some(BufferRoot { net: input, is_inverted: function.at(0) })
    }

    fn buffer_root(&self, net: Net) -> BufferRoot {
        let mut root = BufferRoot { net, is_inverted: false };
        while let Some(input) = self.buffer_input(root.net) {
            root.net = input.net;
            root.is_inverted ^= input.is_inverted;
        }
        root
    }

    /// The net before any buffers and inverters. It has an edge whenever `net` has.
    pub fn unbuffered(&self, net: Net) -> Net {
        self.buffer_root(net).net
    }

    /// The primary input that drives `net` through nothing but buffers and inverters, if one does.
    pub fn source_behind(&self, net: Net) -> Option<BufferRoot> {
        let root = self.buffer_root(net);
        if self.driver(root.net).is_none() { Some(root) } else { None }
    }

    /// The net before any buffers. Unlike [`Netlist::unbuffered`] it stops at an inverter, so the
    /// result has the value of `net`.
    pub fn before_plain_buffers(&self, mut net: Net) -> Net {
        while let Some(BufferRoot { net: input, is_inverted: false }) = self.buffer_input(net) {
            net = input;
        }
        net
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::netlist::Builder;

    #[test]
    fn walks_pass_buffers_and_count_inverters() {
        let mut builder = Builder::new("chain");
        let [a, b, _unused] = ["a", "b", "c"].map(|name| builder.input(name, None)[0]);
        let inverse = builder.cell("INV_X1", &[a]);
        let buffered = builder.cell("BUF_X1", &[inverse]);
        let both = builder.cell("AND2_X1", &[buffered, b]);
        let end = builder.cell("INV_X1", &[both]);
        builder.output("y", None, vec![end]);
        let netlist = builder.finish();
        assert_eq!(netlist.source_behind(buffered), Some(BufferRoot { net: a, is_inverted: true }));
        assert_eq!(netlist.source_behind(end), None);
        assert_eq!(netlist.unbuffered(end), both);
        assert_eq!(netlist.before_plain_buffers(buffered), inverse);
        assert_eq!(netlist.sources_feeding(&[end]), [a, b]);
        assert_eq!(netlist.fanin(&[end], |net| net == buffered), [b, both, end]);
    }
}
