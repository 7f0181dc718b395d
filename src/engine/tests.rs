//! The engine on real ngspice: whatever goes wrong, no wrong table comes back.

use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::*;
use crate::spice::{Analysis, Line, Scan, Timebase};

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
    let lines = vec![Line { from_v: vec![0.0], to_v: vec![4.0], steps: 4 }];
    let analysis = Analysis::Scan(Scan { driven: vec!["in".into()], lines, refinement: None });
    Job { circuit: circuit.into(), analysis, watch: vec!["out".into()] }
}

fn divider(top: u32) -> Job {
    sweep(&format!("r1 in out {top}\nr2 out 0 1\n"))
}

fn pool(seconds: f64) -> Pool {
    Pool::new(1, Duration::from_secs_f64(seconds), Cache::off())
}

fn assert_quarter(outcome: Outcome) {
    assert_eq!(outcome.unwrap().column("out"), [0.0, 0.25, 0.5, 0.75, 1.0]);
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
        ("m1 out in 0 0 n w=1u l=1u\nr1 out 0 1\n.model n nmos level=54 vht0=1\n", "unrecognized"),
        // No solution once the input passes 2 V: the sweep fails midway.
        ("b1 out 0 i=v(out)*v(out)+v(in)-2\nr1 out 0 1meg\n.nodeset v(out)=1\n", "abort"),
    ] {
        assert_quarter(pool.simulate(&divider(3)));
        let error = pool.simulate(&sweep(bad)).unwrap_err().to_lowercase();
        assert!(error.contains(cause), "{bad}: {error}");
    }
}

#[test]
fn a_killed_or_frozen_worker_is_replaced() {
    let pool = pool(2.0);
    for signal in ["-KILL", "-STOP"] {
        assert_quarter(pool.simulate(&divider(3)));
        let victim = pool.pids()[0];
        Command::new("sh").args(["-c", &format!("kill {signal} {victim}")]).status().unwrap();
        assert_quarter(pool.simulate(&divider(3)));
        assert_ne!(pool.pids(), [victim]);
    }
}

#[test]
fn a_job_that_never_ends_fails() {
    let analysis = Analysis::Transient(Timebase { max_step_s: 1e-9, stop_s: 1.0 });
    let job = Job {
        circuit: "v1 out 0 sin(0 1 1meg)\nr1 out 0 1\n".into(),
        analysis,
        watch: vec!["out".into()],
    };
    assert!(pool(0.2).simulate(&job).unwrap_err().contains("--timeout"));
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
