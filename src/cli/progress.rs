//! The progress bar. It draws only on a terminal.

use std::io::{self, Write};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

use crate::engine::Progress;

pub struct Bar {
    display: MultiProgress,
    /// Early results, which stand above the bar and vanish with it.
    results: ProgressBar,
    bar: ProgressBar,
    cached: AtomicUsize,
}

impl Bar {
    pub fn new() -> Bar {
        let template = "{spinner} {prefix} [{bar:30}] {pos}/{len} {elapsed} {wide_msg}";
        let style =
            ProgressStyle::with_template(template).expect("a valid template").progress_chars("=> ");
        let text_only = ProgressStyle::with_template("{msg}").expect("a valid template");
        let display = MultiProgress::new();
        let add = |style: ProgressStyle| {
            display.add(ProgressBar::new(0).with_style(style).with_finish(ProgressFinish::AndClear))
        };
        let results = add(text_only);
        let bar = add(style);
        Bar { display, results, bar, cached: AtomicUsize::new(0) }
    }

    /// Names the circuit at hand.
    pub fn title(&self, title: &str) {
        self.bar.set_prefix(title.to_string());
        self.bar.enable_steady_tick(Duration::from_millis(120));
    }

    /// Prints whole lines above the bar, on a terminal or not.
    pub fn say(&self, lines: &str) {
        self.display.suspend(|| drop(io::stderr().write_all(lines.as_bytes())));
    }

    /// Shows whole lines until the bar closes, and only on a terminal.
    pub fn preview(&self, lines: &str) {
        let shown = format!("{}\n{lines}", self.results.message());
        self.results.set_message(shown.trim().to_string());
    }

    /// Clears the bar, and says how much was done.
    pub fn close(&self) -> String {
        self.results.finish_and_clear();
        self.bar.finish_and_clear();
        let jobs = self.bar.position();
        let cached = self.cached.load(Ordering::Relaxed);
        format!(
            "{jobs} simulations, {cached} from the cache, in {:.1} s",
            self.bar.elapsed().as_secs_f64()
        )
    }
}

impl Progress for Bar {
    fn begin(&self, stage: &str, jobs: usize) {
        self.bar.inc_length(jobs as u64);
        self.bar.set_message(stage.to_string());
    }

    fn finished(&self, cached: bool) {
        self.cached.fetch_add(usize::from(cached), Ordering::Relaxed);
        self.bar.inc(1);
    }
}
