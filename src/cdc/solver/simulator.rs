//! Runs a cone from its initial state, 64 runs at once.

use fixedbitset::FixedBitSet;

use super::aig::{Bit, SequentialCone};

pub const LANES: usize = u64::BITS as usize;

/// For each frame, the value of every input of the whole graph.
pub type InputSequence = Vec<FixedBitSet>;

pub struct AigSimulator<'a> {
    cone: &'a SequentialCone,
    /// Of each node in the last frame, one run in each bit.
    values: Vec<u64>,
    /// Of each latch in the next frame.
    state: Vec<u64>,
}

/// The same value in every lane.
pub fn broadcast(value: bool) -> u64 {
    u64::from(value).wrapping_neg()
}

impl<'a> AigSimulator<'a> {
    pub fn new(cone: &'a SequentialCone) -> AigSimulator<'a> {
        AigSimulator {
            cone,
            values: vec![0; cone.node_count()],
            state: vec![0; cone.latches.len()],
        }
    }

    /// `input` is asked for each input of the cone, by its index in the whole graph.
    pub fn step(&mut self, mut input: impl FnMut(usize) -> u64) {
        let cone = self.cone;
        for (value, &index) in self.values[1..].iter_mut().zip(&cone.inputs) {
            *value = input(index);
        }
        self.values[cone.first_latch()..cone.first_and()].copy_from_slice(&self.state);
        let mut node = cone.first_and();
        // Plain indexing, as this loop is most of the time of a check.
        while node < self.values.len() {
            let [a, b] = cone.ands[node - cone.first_and()];
            self.values[node] = self.value(a) & self.value(b);
            node += 1;
        }
        for (at, &next) in cone.latches.iter().enumerate() {
            self.state[at] = self.value(next);
        }
    }

    /// Plays one frame of each stimulus, each in its own lane. One that has ended gives zeros.
    pub fn play(&mut self, stimuli: &[&InputSequence], frame: usize) {
        self.step(|input| {
            let is_set = |stimulus: &InputSequence| stimulus.get(frame).is_some_and(|it| it[input]);
            let lanes = stimuli.iter().enumerate();
            lanes.map(|(lane, stimulus)| u64::from(is_set(stimulus)) << lane).sum()
        });
    }

    /// Of a bit of the cone.
    #[inline(always)]
    pub fn value(&self, bit: Bit) -> u64 {
        self.values[bit.node()] ^ broadcast(bit.is_inverted())
    }

    pub fn output(&self, index: usize) -> u64 {
        self.value(self.cone.outputs[index])
    }

    /// The value of each node in the first lane.
    pub fn snapshot(&self) -> Vec<bool> {
        self.values.iter().map(|value| value & 1 == 1).collect()
    }
}

/// Whether the first output of the cone holds in the last frame.
pub fn ends_in_goal(cone: &SequentialCone, stimulus: &InputSequence) -> bool {
    let mut simulator = AigSimulator::new(cone);
    for frame in 0..stimulus.len() {
        simulator.play(&[stimulus], frame);
    }
    !stimulus.is_empty() && simulator.output(0) & 1 == 1
}
