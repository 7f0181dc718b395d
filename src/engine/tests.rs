//! The engine on real ngspice: whatever goes wrong, no wrong table comes back.

use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::worker::{TimeLimits, Worker, WorkerFault};
use super::*;
use crate::spice::{Analysis, Scan, ScanLine, Timebase};

#[derive(Default)]
pub struct Counter {
    cached: AtomicUsize,
}

impl Progress for Counter {
    fn begin(&self, _: &str, _: usize) {}

    fn finished(&self, cached: bool) {
        self.cached.fetch_add(usize::from(cached), Ordering::Relaxed);
    }
}

fn settings(cache: Option<&std::path::Path>) -> Settings {
    Settings {
        workers: 2,
        time_limit: Duration::from_secs(120),
        cache_dir: cache.map(PathBuf::from).unwrap_or_default(),
        cache_limit_bytes: u64::MAX,
        use_cache: cache.is_some(),
        slurm: None,
    }
}

/// An engine without a cache.
pub fn engine() -> Engine<'static> {
    static QUIET: Counter = Counter { cached: AtomicUsize::new(0) };
    Engine::start(&settings(None), &QUIET).unwrap()
}

fn sweep(circuit: &str) -> Job {
    let lines = vec![ScanLine { from_v: vec![0.0], to_v: vec![4.0], steps: 4 }];
    let analysis = Analysis::Scan(Scan { driven: vec!["in".into()], lines, refinement: None });
    Job { circuit: circuit.into(), analysis, watch: vec!["out".into()] }
}

fn divider(top: u32) -> Job {
    sweep(&format!("r1 in out {top}\nr2 out 0 1\n"))
}

fn pool(seconds: f64) -> WorkerPool {
    WorkerPool::new(1, Duration::from_secs_f64(seconds), Cache::off())
}

fn assert_quarter(outcome: JobOutcome) {
    assert_eq!(outcome.unwrap().trace.column("out"), [0.0, 0.25, 0.5, 0.75, 1.0]);
}

#[test]
fn a_bad_deck_never_serves_the_previous_result() {
    let pool = pool(60.0);
    for (bad, cause) in [
        ("x1 in out nowhere\n", "unknown subckt"),
        ("m1 out in 0 0 nothing\nr1 out 0 1\n", "model"),
        ("r1 in out {undefined}\nr2 out 0 1\n", "undefined"),
        ("r1 in other 1\nr2 other 0 1\n", "no data saved"),
        ("m1 out in 0 0 n w=1u l=1u\nr1 out 0 1\n.model n nmos level=54 toxe=-1\n", "toxe"),
        // No solution once the input passes 2 V: the sweep fails midway.
        ("b1 out 0 i=v(out)*v(out)+v(in)-2\nr1 out 0 1meg\n.nodeset v(out)=1\n", "abort"),
    ] {
        assert_quarter(pool.simulate(&divider(3)));
        let error = pool.simulate(&sweep(bad)).unwrap_err().to_lowercase();
        assert!(error.contains(cause), "{bad}: {error}");
    }
}

fn signal(name: &str, pid: u32) {
    Command::new("sh").args(["-c", &format!("kill -{name} {pid}")]).status().unwrap();
}

#[test]
fn a_killed_worker_is_replaced() {
    let pool = pool(120.0);
    assert_quarter(pool.simulate(&divider(3)));
    let victim = pool.pids()[0];
    signal("KILL", victim);
    assert_quarter(pool.simulate(&divider(3)));
    assert_ne!(pool.pids(), [victim]);
}

/// A billion time steps.
fn endless() -> Job {
    let analysis = Analysis::Transient(Timebase { max_step_s: 1e-9, stop_s: 1.0 });
    let circuit = "v1 out 0 sin(0 1 1meg)\nr1 out 0 1\n".into();
    Job { circuit, analysis, watch: vec!["out".into()] }
}

#[test]
fn a_job_that_never_ends_fails() {
    assert!(pool(0.2).simulate(&endless()).unwrap_err().contains("--timeout"));
    // Over its budget it still gets the full time, and is refused for that.
    assert!(pool(0.3).solve(&endless(), Duration::ZERO).unwrap_err().contains("--timeout"));
}

#[test]
fn work_uses_up_the_budget() {
    let limits = TimeLimits { wall: Duration::from_secs(120), budget: Duration::from_millis(50) };
    assert_eq!(Worker::spawn().unwrap().simulate(&endless(), limits), Err(WorkerFault::OverBudget));
}

#[test]
#[cfg(target_os = "linux")]
fn a_worker_that_gets_no_processor_meets_only_the_time_limit() {
    let mut worker = Worker::spawn().unwrap();
    signal("STOP", worker.pid());
    let limits = TimeLimits { wall: Duration::from_millis(500), budget: Duration::from_millis(50) };
    let cause = "no result within 0.5 s; --timeout allows more";
    assert_eq!(worker.simulate(&endless(), limits), Err(WorkerFault::Failed(cause.into())));
}

/// A divider beside a transistor whose model draws four warnings.
fn suspect(top: u32) -> Job {
    let model = ".model n nmos level=54 version=4.8 vht0=1 foo=2 ndep=1e10";
    sweep(&format!("{}m1 in 0 0 0 n w=1u l=1u\n{model}\n", divider(top).circuit))
}

#[test]
fn warnings_are_notes_and_survive_the_cache() {
    let folder = tempfile::tempdir().unwrap();
    let counter = Counter::default();
    let warnings = |tops: &[u32]| {
        let settings = Settings { workers: 1, ..settings(Some(folder.path())) };
        let engine = Engine::start(&settings, &counter).unwrap();
        engine.run("test", &[3], |&top| divider(top), |_, _, _| ());
        assert_eq!(engine.warnings(), [""; 0]);
        assert!(
            engine.run("test", tops, |&top| suspect(top), |_, _, _| ()).iter().all(Result::is_ok)
        );
        engine.warnings()
    };
    let expected = [
        "ngspice ignored the model parameters `foo` and `vht0`, which it does not know.",
        "ngspice solved the circuit, but warned: Acde is too large.",
        "ngspice solved the circuit, but warned: Ndep may be too small.",
    ];
    assert_eq!(warnings(&[1, 3]), expected);
    // The second job alone, for which ngspice would have skipped its check of the model.
    assert_eq!(warnings(&[3]), expected);
    assert_eq!(counter.cached.load(Ordering::Relaxed), 2);
}

#[test]
fn the_cache_serves_intact_entries_and_recomputes_damaged_ones() {
    let folder = tempfile::tempdir().unwrap();
    let counter = Counter::default();
    let engine = Engine::start(&settings(Some(folder.path())), &counter).unwrap();
    let hits = || {
        let ends =
            engine.run("test", &[1, 3, 7], |&top| divider(top), |_, _, trace| trace.columns[0][4]);
        assert_eq!(ends.into_iter().map(Result::unwrap).collect::<Vec<_>>(), [2.0, 1.0, 0.5]);
        counter.cached.swap(0, Ordering::Relaxed)
    };
    assert_eq!((hits(), hits()), (0, 3));
    let [one, three, seven] =
        [1, 3, 7].map(|top| engine.cache.path(&engine.cache.key(&divider(top))).unwrap());
    let mut bytes = std::fs::read(&one).unwrap();
    std::fs::write(&three, &bytes).unwrap();
    std::fs::write(&seven, &bytes[..10]).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    std::fs::write(&one, &bytes).unwrap();
    assert_eq!((hits(), hits()), (0, 3));
    let upgraded = Cache::open(folder.path(), "ngspice-99").unwrap();
    assert_eq!(upgraded.load(&upgraded.key(&divider(1))), None);
}

#[test]
fn an_entry_of_the_first_release_still_opens() {
    let released = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/cache");
    let folder = tempfile::tempdir().unwrap();
    let copy = folder.path().join("cache");
    assert!(Command::new("cp").args(["-R", released]).arg(&copy).status().unwrap().success());
    let cache = Cache::open(&copy, "ngspice-39").unwrap();
    assert_quarter(cache.load(&cache.key(&divider(3))).ok_or("a miss".into()));
}
