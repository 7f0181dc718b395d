//! Deck text, stimuli and waveforms. Knows no simulator.

mod conditions;
mod deck;
mod job;
mod scan;
mod trace;
mod wave;

pub use conditions::Conditions;
pub use deck::{Deck, SUPPLY_CURRENT};
pub use job::{Analysis, Job, Measure, Timebase, comment};
pub use scan::{NOISE_V, Refinement, SWEPT_SOURCE, Scan, ScanLine, ZOOM};
pub use trace::Trace;
pub use wave::{Wave, WavePoint};
