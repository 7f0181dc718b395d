//! Noise, net by net. Every stable net is cleared by an estimate that sums all its aggressors, or is
//! simulated on the inputs that are worst for it. One that is neither is a doubt.

mod align;
mod gates;
mod goal;
mod ledger;
mod response;
mod simulate;
mod sum;

pub use gates::{Groups, Reachable};
pub use ledger::{NetNoise, Noise, NoiseScope, NoiseStatus};

use crate::engine::Engine;
use crate::experiment::Effort;
use crate::experiment::evidence::Doubt;
use crate::experiment::testbench::Testbench;
use gates::Responses;
use ledger::Ledger;
use response::{Fixture, Response};
use simulate::NoiseTask;
use sum::NoiseModel;

/// Fixtures that are measured together, which bounds the memory of a sweep.
const FIXTURES_AT_ONCE: usize = 4096;
/// The first round of simulations takes so many victims, since a violation mostly shows there and
/// ends the search. Further rounds grow up to the last size.
const FIRST_ROUND: usize = 4;
const LAST_ROUND: usize = 256;

/// What stands beside a verdict at quick effort.
pub fn quick_note(effort: Effort) -> Option<String> {
    (effort == Effort::Quick).then(|| {
        "With --effort quick, crosstalk was simulated only on the nets with the highest noise \
         estimates, and on few inputs. A net whose estimate exceeds the band may leave the \
         band on an input that was not tried; --effort standard checks every net."
            .into()
    })
}

impl Noise {
    /// One for each testbench. All go through each stage together, so that a cluster gets large batches.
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
    let mut ledgers: Vec<Ledger> = models.map(|model| Ledger::new(model, scope)).collect();
    let mut count = FIRST_ROUND;
    while ledgers.iter().any(|ledger| !ledger.is_done()) {
        let mut tasks: Vec<NoiseTask> = Vec::new();
        for (bench, ledger) in ledgers.iter_mut().enumerate() {
            tasks.extend(ledger.plan(count).into_iter().map(|trial| NoiseTask { bench, trial }));
        }
        let worst_v: Vec<f64> = ledgers.iter().map(Ledger::worst_v).collect();
        for outcome in simulate::run(engine, benches, tasks, worst_v) {
            ledgers[outcome.task.bench].admit(outcome);
        }
        count = (4 * count).min(LAST_ROUND);
    }
    ledgers.into_iter().map(Ledger::conclude).collect()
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
            let restless = || {
                Doubt::new(
                    "it does not come to rest after an edge, so its crosstalk could not be \
                 measured",
                )
                .about(name)
            };
            measured.push(result?.ok_or_else(restless)?);
        }
        Ok(NoiseModel::new(bench, reachable, Responses::new(groups, measured)))
    };
    groups.into_iter().zip(benches).map(model).collect()
}
