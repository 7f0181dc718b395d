//! Sorting networks, and their assembly from copies of one 2-sort.

use std::fmt;

use crate::netlist::{Builder, Net, Netlist};

const BEST_KNOWN: &str = include_str!("networks.txt");

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Objective {
    /// The fewest comparators
    Size,
    /// The fewest layers
    Depth,
}

impl fmt::Display for Objective {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        super::write_flag(self, f)
    }
}

/// The channels of one comparator.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ChannelPair {
    /// It gets the minimum.
    low: usize,
    high: usize,
}

#[derive(Clone, Debug)]
pub struct Network {
    pub channels: usize,
    /// The comparators, layer by layer.
    pub pairs: Vec<ChannelPair>,
}

impl Network {
    /// The best known network for 2 to 16 channels, and Batcher's for up to 32.
    pub fn new(channels: usize, objective: Objective) -> Network {
        let listed = BEST_KNOWN.lines().filter_map(Network::parse);
        let best = listed.filter(|network| network.channels == channels).min_by_key(|network| {
            match objective {
                Objective::Size => network.pairs.len(),
                Objective::Depth => network.depth(),
            }
        });
        let network = best.unwrap_or_else(|| Network::batcher(channels));
        let mut layered: Vec<(usize, ChannelPair)> =
            network.layers().into_iter().zip(network.pairs).collect();
        layered.sort_unstable();
        Network { channels, pairs: layered.into_iter().map(|(_, pair)| pair).collect() }
    }

    /// A line of the table, unless it is a comment.
    fn parse(line: &str) -> Option<Network> {
        let (channels, pairs) = line.split_once(' ')?;
        let pair = |text: &str| {
            let (low, high) = text.split_once(':')?;
            Some(ChannelPair { low: low.parse().ok()?, high: high.parse().ok()? })
        };
        let pairs = pairs.split(' ').map(pair).collect::<Option<_>>()?;
        Some(Network { channels: channels.parse().ok()?, pairs })
    }

    /// Batcher's merge exchange. Each round sorts the chains of channels that lie `stride` apart.
    fn batcher(channels: usize) -> Network {
        let top = (channels - 1).ilog2();
        let mut pairs = Vec::new();
        for level in (0..=top).rev() {
            let stride = 1 << level;
            let repairs = (level + 1..=top).rev().map(|reach| ((1 << reach) - stride, stride));
            for (distance, phase) in std::iter::once((stride, 0)).chain(repairs) {
                let lows = (0..channels - distance).filter(|low| low & stride == phase);
                pairs.extend(lows.map(|low| ChannelPair { low, high: low + distance }));
            }
        }
        Network { channels, pairs }
    }

    /// The earliest layer, from 1, in which each comparator can work.
    fn layers(&self) -> Vec<usize> {
        let mut reached = vec![0; self.channels];
        let place = |&ChannelPair { low, high }: &ChannelPair| {
            let layer = reached[low].max(reached[high]) + 1;
            reached[low] = layer;
            reached[high] = layer;
            layer
        };
        self.pairs.iter().map(place).collect()
    }

    pub fn depth(&self) -> usize {
        self.layers().into_iter().max().unwrap_or(0)
    }

    /// Whether it sorts every vector of 0s and 1s, and so, by the 0-1 principle, everything.
    ///
    /// Channels that no comparator has joined yet are independent, so each group of joined
    /// channels keeps its own set of reachable vectors, which stays far below 2^channels.
    pub fn sorts(&self) -> bool {
        let mut group_of: Vec<usize> = (0..self.channels).collect();
        let mut reachable: Vec<Vec<u64>> = group_of.iter().map(|at| vec![0, 1 << at]).collect();
        for &ChannelPair { low, high } in &self.pairs {
            let group = group_of[low];
            let other = group_of[high];
            if group != other {
                let with_other = |&ours: &u64| reachable[other].iter().map(move |v| ours | v);
                reachable[group] = reachable[group].iter().flat_map(with_other).collect();
                for member in group_of.iter_mut().filter(|member| **member == other) {
                    *member = group;
                }
            }
            let both = 1 << low | 1 << high;
            let vectors = &mut reachable[group];
            // The comparator swaps a 1 on its low channel with a 0 on its high one.
            for vector in vectors.iter_mut().filter(|vector| **vector & both == 1 << low) {
                *vector ^= both;
            }
            vectors.sort_unstable();
            vectors.dedup();
        }
        let ascends = |v: &u64| (1..self.channels).all(|at| v >> (at - 1) & 3 != 1);
        group_of.iter().all(|&group| group == group_of[0])
            && reachable[group_of[0]].iter().all(ascends)
    }

    /// The whole sorter, with a copy of `comparator` as the block of each pair.
    pub fn assemble(&self, comparator: &Netlist) -> Netlist {
        let range = comparator.inputs[0].range;
        let mut builder = Builder::new(&comparator.name);
        let mut words: Vec<Vec<Net>> =
            (0..self.channels).map(|at| builder.input(&format!("in{at}"), range)).collect();
        for (block, &ChannelPair { low, high }) in self.pairs.iter().enumerate() {
            builder.block = block;
            let mut nets = [&words[low][..], &words[high][..]].concat();
            for gate in &comparator.gates {
                builder.part = gate.part;
                let inputs: Vec<Net> = gate.inputs.iter().map(|&net| nets[net]).collect();
                nets.push(builder.gate(&comparator.kinds[gate.kind], &inputs, None));
            }
            for (channel, port) in [low, high].into_iter().zip(&comparator.outputs) {
                words[channel] = port.nets.iter().map(|&net| nets[net]).collect();
            }
        }
        for (at, word) in words.into_iter().enumerate() {
            builder.output(&format!("out{at}"), range, word);
        }
        builder.finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_network_sorts() {
        for channels in 2..=32 {
            for objective in [Objective::Size, Objective::Depth] {
                assert!(Network::new(channels, objective).sorts(), "{channels} {objective}");
            }
        }
    }

    #[test]
    fn no_network_sorts_without_one_of_its_comparators() {
        for channels in [2, 3, 7, 10, 32] {
            let whole = Network::new(channels, Objective::Size);
            for dropped in (0..whole.pairs.len()).step_by(1 + channels / 4) {
                let mut network = whole.clone();
                network.pairs.remove(dropped);
                assert!(!network.sorts(), "{channels} channels without {dropped}");
            }
        }
    }

    #[test]
    fn sizes_and_depths_are_the_known_ones() {
        let shape = |channels, objective| {
            let network = Network::new(channels, objective);
            (network.pairs.len(), network.depth())
        };
        assert_eq!(shape(10, Objective::Size), (29, 8));
        assert_eq!(shape(10, Objective::Depth), (31, 7));
        assert_eq!(shape(16, Objective::Size), (60, 10));
        assert_eq!(shape(16, Objective::Depth), (61, 9));
        assert_eq!(shape(32, Objective::Size), (191, 15));
    }
}
