//! Makes a stimulus short and quiet, so that its trace shows only what the finding needs.

use fastrand::Rng;
use fixedbitset::FixedBitSet;

use super::aig::{Bit, InputKind, SequentialCone};
use super::simulator::{AigSimulator, InputSequence, LANES};

/// Node evaluations for one stimulus: about a tenth of a second.
const WORK: usize = 40_000_000;
/// Rounds without a gain after which little is left to gain.
const MAX_IDLE_ROUNDS: usize = 3;
const MAX_ROUNDS: usize = 100;

/// One way to simplify a stimulus.
#[derive(Clone, Copy)]
enum Simplification {
    Skip {
        first: usize,
        count: usize,
    },
    /// The input of this place in the cone keeps one value over these frames.
    Hold {
        place: usize,
        first: usize,
        last: usize,
        value: bool,
    },
}

/// `stimulus` must reach the first output of the cone in its last frame, and so does the result.
pub fn shrink(
    cone: &SequentialCone,
    kinds: &[InputKind],
    stimulus: &InputSequence,
) -> InputSequence {
    let mut rng = Rng::with_seed(1);
    let mut best = quieten(cone, kinds, stimulus);
    let mut work = 0;
    let mut idle_rounds = 0;
    for _ in 0..MAX_ROUNDS {
        work += best.len() * (cone.node_count() + cone.inputs.len() * LANES);
        if work > WORK || idle_rounds == MAX_IDLE_ROUNDS {
            break;
        }
        let edits = edits(cone, kinds, &best, &mut rng);
        match simplest(cone, &best, &edits) {
            Some(simpler) => {
                best = simpler;
                idle_rounds = 0;
            }
            None => idle_rounds += 1,
        }
    }
    quieten(cone, kinds, &best)
}

/// Half of them skip frames, and the others each put off or undo a change of a port.
fn edits(
    cone: &SequentialCone,
    kinds: &[InputKind],
    stimulus: &InputSequence,
    rng: &mut Rng,
) -> Vec<Simplification> {
    let mut edits = Vec::new();
    for (place, &input) in cone.inputs.iter().enumerate() {
        if kinds[input] == InputKind::Choice {
            continue;
        }
        let is_change = |&at: &usize| stimulus[at][input] != stimulus[at - 1][input];
        let changes: Vec<usize> = (1..stimulus.len()).filter(is_change).collect();
        for (nth, &first) in changes.iter().enumerate() {
            let value = stimulus[first - 1][input];
            let last = changes.get(nth + 1).copied().unwrap_or(stimulus.len());
            edits.push(Simplification::Hold { place, first, last, value });
            if nth == 0 {
                edits.push(Simplification::Hold { place, first, last: stimulus.len(), value });
                edits.push(Simplification::Hold { place, first: 0, last: first, value: !value });
            }
        }
    }
    rng.shuffle(&mut edits);
    edits.truncate(LANES / 2);
    while edits.len() < LANES && stimulus.len() > 2 {
        let first = rng.usize(1..stimulus.len() - 1);
        let most = (stimulus.len() - 1 - first).min(1 << rng.usize(0..8));
        edits.push(Simplification::Skip { first, count: rng.usize(1..=most) });
    }
    edits
}

fn edited(cone: &SequentialCone, stimulus: &InputSequence, edit: Simplification) -> InputSequence {
    let mut edited = stimulus.clone();
    match edit {
        Simplification::Skip { first, count } => {
            edited.drain(first..first + count);
        }
        Simplification::Hold { place, first, last, value } => {
            for frame in &mut edited[first..last] {
                frame.set(cone.inputs[place], value);
            }
        }
    }
    edited
}

/// The shortest of the edited stimuli that still reach the goal.
fn simplest(
    cone: &SequentialCone,
    stimulus: &InputSequence,
    edits: &[Simplification],
) -> Option<InputSequence> {
    let mut candidates: Vec<InputSequence> =
        edits.iter().map(|&it| edited(cone, stimulus, it)).collect();
    let lanes: Vec<&InputSequence> = candidates.iter().collect();
    let mut simulator = AigSimulator::new(cone);
    for frame in 0..stimulus.len() {
        simulator.play(&lanes, frame);
        let has_hit =
            |&lane: &usize| frame < lanes[lane].len() && simulator.output(0) >> lane & 1 == 1;
        if let Some(lane) = (0..lanes.len()).find(has_hit) {
            let mut found = candidates.swap_remove(lane);
            found.truncate(frame + 1);
            return Some(found);
        }
    }
    None
}

/// Lets every port rest for as long as the goal does not depend on its level.
fn quieten(cone: &SequentialCone, kinds: &[InputKind], stimulus: &InputSequence) -> InputSequence {
    let needed = needed_inputs(cone, stimulus);
    let mut quiet = vec![FixedBitSet::with_capacity(kinds.len()); stimulus.len()];
    for (place, &input) in cone.inputs.iter().enumerate() {
        let first_need = (0..stimulus.len()).find(|&frame| needed[frame][place]);
        let mut level =
            kinds[input] != InputKind::Release && first_need.is_some_and(|at| stimulus[at][input]);
        for frame in 0..stimulus.len() {
            if needed[frame][place] {
                level = stimulus[frame][input];
            } else if kinds[input] == InputKind::Choice {
                level = false;
            }
            quiet[frame].set(input, level);
        }
    }
    quiet
}

/// For each frame and each input of the cone, whether the goal rests on its value.
fn needed_inputs(cone: &SequentialCone, stimulus: &InputSequence) -> Vec<Vec<bool>> {
    let mut simulator = AigSimulator::new(cone);
    let snapshot = |frame: usize| {
        simulator.play(&[stimulus], frame);
        simulator.snapshot()
    };
    let snapshots: Vec<Vec<bool>> = (0..stimulus.len()).map(snapshot).collect();
    let mut needed_inputs = Vec::new();
    let mut roots: Vec<Bit> = vec![cone.outputs[0]];
    for values in snapshots.iter().rev() {
        let holds = |bit: Bit| values[bit.node()] != bit.is_inverted();
        let mut needed = vec![false; cone.node_count()];
        for root in &roots {
            needed[root.node()] = true;
        }
        for node in (cone.first_and()..cone.node_count()).rev() {
            if !needed[node] {
                continue;
            }
            let [a, b] = cone.ands[node - cone.first_and()];
            match (holds(a), holds(b)) {
                (true, true) => {
                    needed[a.node()] = true;
                    needed[b.node()] = true;
                }
                // One 0 is enough, and best one that is needed anyway.
                (false, false) if needed[b.node()] => {}
                (false, _) => needed[a.node()] = true,
                (true, false) => needed[b.node()] = true,
            }
        }
        let latches = cone.latches.iter().zip(&needed[cone.first_latch()..]);
        roots = latches.filter(|(_, is_needed)| **is_needed).map(|(&next, _)| next).collect();
        needed_inputs.push(needed[1..cone.first_latch()].to_vec());
    }
    needed_inputs.reverse();
    needed_inputs
}
