//! Improves the choices of a plan by simulated annealing.

use fastrand::Rng;

use super::cells::{Palette, StageShape};
use super::plan::{LOAD_LIMITS_FF, NodeChoice, StagePlan, TAPS};
use super::stage::Stage;
use super::timing::Timer;

/// The largest loss, in columns, that a step may cause at first. The start is good already, and a
/// hotter search ends worse.
const START_TEMPERATURE: f32 = 3.0;
/// Fixed, so that a design is always the same circuit.
const SEED: u64 = 1;

#[derive(Clone, Copy)]
struct Score {
    columns: f32,
    delay_ps: f32,
}

impl Score {
    fn of(plan: &mut StagePlan, timer: &mut Timer) -> Score {
        plan.update();
        Score { columns: plan.columns() as f32, delay_ps: timer.delay_ps(plan) }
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
pub fn anneal(plan: &mut StagePlan, delay_weight: f32, steps: usize) {
    let mut random = Rng::with_seed(SEED);
    let mut timer = Timer::new(plan);
    let mut score = Score::of(plan, &mut timer);
    let mut stages = plan.stages.clone();
    for step in 0..steps {
        let undo = change(plan, &stages, &mut random);
        let tried = Score::of(plan, &mut timer);
        let temperature = START_TEMPERATURE * (1.0 - step as f32 / steps as f32);
        if tried.loss(score, delay_weight) <= temperature * random.f32() * random.f32() {
            score = tried;
            std::mem::swap(&mut stages, &mut plan.stages);
        } else {
            for ReplacedChoice { node, choice } in undo {
                plan.choices[node] = choice;
            }
        }
    }
    // The last step may have been undone.
    Score::of(plan, &mut timer);
}

/// What a node had before a change.
pub struct ReplacedChoice {
    node: usize,
    choice: NodeChoice,
}

/// Changes the choice at one of the `stages`, and half the time at its sibling too. Returns what
/// both were.
pub fn change(plan: &mut StagePlan, stages: &[Stage], random: &mut Rng) -> [ReplacedChoice; 2] {
    let (node, choice) = loop {
        let stage = &stages[random.u32(..stages.len() as u32) as usize];
        let node = stage.output / TAPS;
        let forms = plan.graph.nodes[node].forms.len();
        let choice = vary(plan.choices[node], stage, forms, plan.palette, random);
        if choice != plan.choices[node] {
            break (node, choice);
        }
    };
    let sibling = plan.graph.nodes[node].sibling.filter(|_| random.bool());
    let changed = [node, sibling.unwrap_or(node)];
    let before = changed.map(|node| ReplacedChoice { node, choice: plan.choices[node] });
    for at in changed {
        // Shared subterms can leave a sibling with fewer forms.
        let forms = plan.graph.nodes[at].forms.len().max(1);
        plan.choices[at] = NodeChoice { form: choice.form % forms, ..choice };
    }
    before
}

/// `choice` with one respect drawn anew, or unchanged if that does not apply to the node.
fn vary(
    mut choice: NodeChoice,
    stage: &Stage,
    forms: usize,
    palette: Palette,
    random: &mut Rng,
) -> NodeChoice {
    let sizable = LOAD_LIMITS_FF.iter().any(|&limit_ff| stage.load_ff > limit_ff);
    // The length of each range is the weight of its kind of change.
    let total_weight = if palette == Palette::Fused { 14 } else { 12 };
    match random.u8(..total_weight) {
        0..6 if forms > 1 => choice.form = random.u32(..forms as u32) as usize,
        6..8 if forms > 0 => choice.flipped ^= true,
        8 if sizable => {
            choice.far[usize::from(random.bool())] ^= true;
            choice.forked = random.bool();
        }
        9..12 if sizable => {
            choice.load_limit[stage.output % TAPS] = random.u8(..LOAD_LIMITS_FF.len() as u8);
        }
        12.. if stage.family.shape == StageShape::TwoPairs => choice.narrow ^= true,
        _ => {}
    }
    choice
}
