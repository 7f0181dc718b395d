//! DC sweeps along straight lines through the voltages of several nodes, refined where it is steep.
//!
//! Gates amplify, so all that happens to a deep net happens within a tiny window of the input.
//! A fixed grid steps over it. A scan zooms in wherever a tracked node jumps.

use serde::{Deserialize, Serialize};

use super::Trace;

/// The source that `.dc` steps through 0, 1, 2, …: whole steps never gain or lose a point.
pub const SWEPT_SOURCE: &str = "vstep";

/// Each zoom splits an interval into this many. More points would be wasted on flat stretches,
/// fewer would pay too often for the cold start of a sweep.
pub const ZOOM: usize = 8;

/// Near mid-rail an `f64` has steps of 1e-16 V. Where a window is within some million of those,
/// amplified rounding noise can keep Newton's method from converging. That ends the zoom, and is no
/// failure: no point is reported there, so nothing counts as having been seen.
pub const NOISE_V: f64 = 1e-10;

/// Equally spaced points, with one voltage for each driven node.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ScanLine {
    pub from_v: Vec<f64>,
    pub to_v: Vec<f64>,
    pub steps: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Refinement {
    /// Zoom in until none of these watched nodes moves more than `jump_v` between two points,
    pub nodes: Vec<String>,
    pub jump_v: f64,
    /// or the points are this close.
    pub finest_v: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scan {
    pub driven: Vec<String>,
    pub lines: Vec<ScanLine>,
    pub refinement: Option<Refinement>,
}

impl ScanLine {
    /// A line that stays at one point.
    pub fn point(volts: Vec<f64>) -> ScanLine {
        ScanLine { from_v: volts.clone(), to_v: volts, steps: 1 }
    }

    pub fn step_v(&self, node: usize) -> f64 {
        (self.to_v[node] - self.from_v[node]) / self.steps.max(1) as f64
    }

    /// The voltages after `steps` steps, which need not be whole.
    fn at(&self, steps: f64) -> Vec<f64> {
        (0..self.from_v.len()).map(|node| self.from_v[node] + steps * self.step_v(node)).collect()
    }

    pub fn is_in_noise(&self) -> bool {
        (f64::MIN_POSITIVE..NOISE_V).contains(&self.spacing_v())
    }

    fn spacing_v(&self) -> f64 {
        (0..self.from_v.len()).map(|node| self.step_v(node).abs()).fold(0.0, f64::max)
    }
}

struct ScanPoint {
    /// Along its line, in steps.
    position: f64,
    /// Of the watched nodes.
    values: Vec<f64>,
}

impl Scan {
    /// The sources that move the driven nodes along `line`.
    pub fn sources(&self, line: &ScanLine) -> String {
        let mut text = format!("{SWEPT_SOURCE} step 0 0\n");
        for (index, node) in self.driven.iter().enumerate() {
            let from_v = line.from_v[index];
            let step_v = line.step_v(index);
            text += &format!("vfrom{index} from{index} 0 {from_v:e}\n");
            text += &format!("estep{index} {node} from{index} step 0 {step_v:e}\n");
        }
        text
    }

    /// The commands that turn [`Scan::sources`] into those of another line.
    pub fn alterations(&self, line: &ScanLine) -> Vec<String> {
        let alter = |index: usize| {
            [
                format!("alter vfrom{index} dc = {:e}", line.from_v[index]),
                format!("alter estep{index} gain = {:e}", line.step_v(index)),
            ]
        };
        (0..self.driven.len()).flat_map(alter).collect()
    }

    /// Runs every line and its zooms through `sweep`. Rows come line by line, in order along each.
    pub fn run<E>(
        &self,
        watch: &[String],
        mut sweep: impl FnMut(&ScanLine) -> Result<Trace, E>,
    ) -> Result<Trace, E> {
        let mut all = Trace {
            axis: Vec::new(),
            names: watch.to_vec(),
            columns: vec![Vec::new(); watch.len()],
        };
        let tracked: Vec<usize> = (0..watch.len())
            .filter(|&column| {
                self.refinement.iter().any(|rule| rule.nodes.contains(&watch[column]))
            })
            .collect();
        for (index, line) in self.lines.iter().enumerate() {
            let coarse = sweep(line)?;
            // A stack with the next point on top, so that a zoom only pushes.
            let point = |step: usize| ScanPoint { position: step as f64, values: coarse.row(step) };
            let mut ahead: Vec<ScanPoint> = (0..=line.steps).rev().map(point).collect();
            while let Some(here) = ahead.pop() {
                while let Some(next) = ahead.last()
                    && self.needs_zoom(line, &tracked, &here, next)
                {
                    let width = next.position - here.position;
                    let position = |part: usize| here.position + width * part as f64 / ZOOM as f64;
                    let from_v = line.at(position(1));
                    let to_v = line.at(position(ZOOM - 1));
                    let zoom = ScanLine { from_v, to_v, steps: ZOOM - 2 };
                    let fine = match sweep(&zoom) {
                        Err(_) if zoom.is_in_noise() => break,
                        result => result?,
                    };
                    for part in (1..ZOOM).rev() {
                        ahead.push(ScanPoint {
                            position: position(part),
                            values: fine.row(part - 1),
                        });
                    }
                }
                all.axis.push(index as f64);
                for (column, value) in all.columns.iter_mut().zip(here.values) {
                    column.push(value);
                }
            }
        }
        Ok(all)
    }

    /// Whether a `tracked` column jumps between two points that are not yet as close as allowed.
    fn needs_zoom(
        &self,
        line: &ScanLine,
        tracked: &[usize],
        here: &ScanPoint,
        next: &ScanPoint,
    ) -> bool {
        let Some(rule) = &self.refinement else { return false };
        let jumps =
            |&column: &usize| (next.values[column] - here.values[column]).abs() > rule.jump_v;
        let distance_v = (next.position - here.position) * line.spacing_v();
        tracked.iter().any(jumps) && distance_v > rule.finest_v
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Scans an amplifier of the given gain that trips at 0.4321 V.
    fn scan(gain: f64, finest_v: f64) -> Trace {
        let names = vec!["in".to_string(), "out".to_string()];
        let scan = Scan {
            driven: vec!["in".into()],
            lines: vec![ScanLine { from_v: vec![0.0], to_v: vec![1.0], steps: 16 }],
            refinement: Some(Refinement { nodes: vec!["out".into()], jump_v: 0.2, finest_v }),
        };
        let amplifier = |line: &ScanLine| {
            let input: Vec<f64> = (0..=line.steps).map(|i| line.at(i as f64)[0]).collect();
            let output =
                input.iter().map(|v| (0.5 + gain * (v - 0.4321)).clamp(0.0, 1.0)).collect();
            Ok::<_, ()>(Trace {
                axis: input.clone(),
                names: names.clone(),
                columns: vec![input, output],
            })
        };
        scan.run(&names, amplifier).unwrap()
    }

    #[test]
    fn finds_a_nanovolt_window_in_few_points() {
        let trace = scan(1e9, 1e-13);
        assert!(trace.axis.len() < 150);
        assert!(trace.column("in").windows(2).all(|pair| pair[0] < pair[1]));
        assert!(trace.column("out").windows(2).all(|pair| pair[1] - pair[0] <= 0.2));
    }

    #[test]
    fn stops_at_the_finest_spacing() {
        let trace = scan(1e9, 1e-4);
        assert!(trace.column("out").iter().all(|&v| v == 0.0 || v == 1.0));
        let spacings = trace.column("in").windows(2).map(|pair| pair[1] - pair[0]);
        let finest_v = spacings.fold(f64::INFINITY, f64::min);
        assert!((1e-4 / ZOOM as f64..=1e-4).contains(&finest_v), "{finest_v}");
    }
}
