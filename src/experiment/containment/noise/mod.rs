//! Static noise analysis, net by net.
//!
//! Each stable net is a victim, and its driver and readers are its aggressors. The victim is cleared if
//! its noise estimate, the sum over all aggressors, stays in the band. Otherwise it is simulated on the
//! inputs that are worst for it, up to a budget. A victim that is neither is a doubt.

mod align;
mod analysis;
mod estimate;
mod gates;
mod goal;
mod response;
mod simulate;

pub use analysis::{NetNoise, Noise, NoiseScope, NoiseStatus};
pub use gates::{Groups, Reachable};

use crate::engine::Engine;
use crate::experiment::Effort;
use crate::experiment::evidence::Doubt;
use crate::experiment::testbench::Testbench;
use analysis::NoiseAnalysis;
use estimate::NoiseModel;
use gates::Responses;
use response::{Fixture, Response};
use simulate::NoiseTask;

/// Fixtures that are measured together, which bounds the memory of a sweep.
const FIXTURES_AT_ONCE: usize = 4096;
/// The first round of simulations takes so many victims, since a violation mostly shows there and
/// ends the search. Further rounds grow up to the last size.
const FIRST_ROUND: usize = 4;
const LAST_ROUND: usize = 256;

const QUICK_NOTE: &str = "With --effort quick, crosstalk was simulated only on the nets with the \
    highest noise estimates, and on few inputs. A net whose estimate exceeds the band may leave the \
    band on an input that was not tried; --effort standard checks every net.";

/// What stands beside a verdict at quick effort.
pub fn quick_note(effort: Effort) -> Option<String> {
    if effort == Effort::Quick { Some(QUICK_NOTE.into()) } else { None }
}

impl Noise {
    /// One for each testbench. All go through each stage together, so that a Slurm cluster gets large batches.
    pub fn run(
        engine: &Engine,
        benches: &[Testbench],
        reachable: &Reachable,
        scope: NoiseScope,
    ) -> Vec<Noise> {
        let Some(&first) = benches.first() else { return Vec::new() };
        let each = Groups::new(first, reachable).fixtures.iter().flatten().count();
        let batches = benches.chunks((FIXTURES_AT_ONCE / each.max(1)).max(1));
        batches.flat_map(|batch| run_batch(engine, batch, reachable, scope)).collect()
    }
}

fn run_batch(
    engine: &Engine,
    benches: &[Testbench],
    reachable: &Reachable,
    scope: NoiseScope,
) -> Vec<Noise> {
    let models = models(engine, benches, reachable).into_iter();
    let mut analyses: Vec<NoiseAnalysis> =
        models.map(|model| NoiseAnalysis::new(model, scope)).collect();
    let mut count = FIRST_ROUND;
    while analyses.iter().any(|analysis| !analysis.is_done()) {
        let mut tasks: Vec<NoiseTask> = Vec::new();
        for (bench, analysis) in analyses.iter_mut().enumerate() {
            tasks.extend(analysis.plan(count).into_iter().map(|trial| NoiseTask { bench, trial }));
        }
        let worst_v: Vec<f64> = analyses.iter().map(NoiseAnalysis::worst_v).collect();
        for outcome in simulate::run(engine, benches, tasks, worst_v) {
            analyses[outcome.task.bench].admit(outcome);
        }
        count = (4 * count).min(LAST_ROUND);
    }
    analyses.into_iter().map(NoiseAnalysis::conclude).collect()
}

fn models<'a>(
    engine: &Engine,
    benches: &[Testbench<'a>],
    reachable: &'a Reachable,
) -> Vec<Result<NoiseModel<'a>, Doubt>> {
    let groups: Vec<Groups> = benches.iter().map(|&bench| Groups::new(bench, reachable)).collect();
    let fixtures: Vec<Fixture> =
        groups.iter().flat_map(|it| it.fixtures.iter().flatten().cloned()).collect();
    let mut results = response::measure(engine, &fixtures).into_iter();
    let model = |(groups, &bench): (Groups, &Testbench<'a>)| {
        let own: Vec<_> = groups.fixtures.iter().flatten().zip(results.by_ref()).collect();
        let mut measured: Vec<Response> = Vec::new();
        for (fixture, result) in own {
            let name = &bench.cell_of(fixture.gate).name;
            let unsettled = || {
                Doubt::new(
                    "it does not come to rest after an edge, so its crosstalk could not be \
                 measured",
                )
                .about(name)
            };
            measured.push(result?.ok_or_else(unsettled)?);
        }
        Ok(NoiseModel::new(bench, reachable, Responses::new(groups, measured)))
    };
    groups.into_iter().zip(benches).map(model).collect()
}
