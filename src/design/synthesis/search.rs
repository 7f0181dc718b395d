//! Anneals the decisions of a mapping.

use fastrand::Rng;

use super::cells::{Palette, StageShape};
use super::mapping::{BURDENS_FF, Mapping, NodeChoice, TAPS};
use super::stage::Stage;
use super::timing::Timer;

/// The largest loss, in columns, that a step may cause at first. The start is good already, and a
/// hotter search ends worse.
const HEAT: f32 = 3.0;
/// Fixed, so that a design is always the same circuit.
const SEED: u64 = 1;

#[derive(Clone, Copy)]
struct Score {
    columns: f32,
    delay_ps: f32,
}

impl Score {
    fn of(mapping: &mut Mapping, timer: &mut Timer) -> Score {
        mapping.update();
        Score { columns: mapping.columns() as f32, delay_ps: timer.delay_ps(mapping) }
    }

    /// How much worse than `other` this is, in columns. To first order that is the change in
    /// `area × delay^delay_weight`, but plain arithmetic gives the same circuit on every platform.
    fn loss(self, other: Score, delay_weight: f32) -> f32 {
        let columns_per_ps = (self.columns + other.columns) / (self.delay_ps + other.delay_ps);
        self.columns - other.columns
            + delay_weight * columns_per_ps * (self.delay_ps - other.delay_ps)
    }
}

/// Tries `steps` random changes, and keeps those whose loss is under a falling threshold.
pub fn anneal(mapping: &mut Mapping, delay_weight: f32, steps: usize) {
    let mut random = Rng::with_seed(SEED);
    let mut timer = Timer::new(mapping);
    let mut score = Score::of(mapping, &mut timer);
    let mut stages = mapping.stages.clone();
    for step in 0..steps {
        let undo = change(mapping, &stages, &mut random);
        let tried = Score::of(mapping, &mut timer);
        let heat = HEAT * (1.0 - step as f32 / steps as f32);
        if tried.loss(score, delay_weight) <= heat * random.f32() * random.f32() {
            score = tried;
            std::mem::swap(&mut stages, &mut mapping.stages);
        } else {
            undo.into_iter().for_each(|(node, decision)| mapping.decisions[node] = decision);
        }
    }
    // The last step may have been undone.
    Score::of(mapping, &mut timer);
}

/// Changes the decision at one of the `stages`, and half the time at its sibling too. Returns what
/// both were.
pub fn change(
    mapping: &mut Mapping,
    stages: &[Stage],
    random: &mut Rng,
) -> [(usize, NodeChoice); 2] {
    let (node, decision) = loop {
        let stage = &stages[random.u32(..stages.len() as u32) as usize];
        let node = stage.output / TAPS;
        let forms = mapping.formula.nodes[node].forms.len();
        let decision = vary(mapping.decisions[node], stage, forms, mapping.palette, random);
        if decision != mapping.decisions[node] {
            break (node, decision);
        }
    };
    let sibling = mapping.formula.nodes[node].sibling.filter(|_| random.bool());
    let changed = [node, sibling.unwrap_or(node)];
    let before = changed.map(|at| (at, mapping.decisions[at]));
    for at in changed {
        // Shared subterms can leave a sibling with fewer forms.
        let forms = mapping.formula.nodes[at].forms.len().max(1);
        mapping.decisions[at] = NodeChoice { form: decision.form % forms, ..decision };
    }
    before
}

/// `decision` with one respect drawn anew, or unchanged if that does not apply to the node.
fn vary(
    mut decision: NodeChoice,
    stage: &Stage,
    forms: usize,
    palette: Palette,
    random: &mut Rng,
) -> NodeChoice {
    let sizable = BURDENS_FF.iter().any(|&burden_ff| stage.load_ff > burden_ff);
    match random.u8(..if palette == Palette::Fused { 14 } else { 12 }) {
        0..6 if forms > 1 => decision.form = random.u32(..forms as u32) as usize,
        6..8 if forms > 0 => decision.flipped ^= true,
        8 if sizable => {
            decision.far[usize::from(random.bool())] ^= true;
            decision.forked = random.bool();
        }
        9..12 if sizable => {
            decision.burden[stage.output % TAPS] = random.u8(..BURDENS_FF.len() as u8);
        }
        12.. if stage.family.shape == StageShape::TwoPairs => decision.narrow ^= true,
        _ => {}
    }
    decision
}
