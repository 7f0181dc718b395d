//! The straight line of resolution time against the logarithm of the offset.

/// The deepest so many decades of offset are fitted, by a point at either end of each.
pub const DECADES: usize = 3;
/// The slope of no decade may be further than this share from that of all.
pub const STRAIGHT: f64 = 0.03;
/// Nor may the divergence of two trajectories give a τ that is further off than this.
pub const AGREEMENT: f64 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FitSample {
    /// How far the data's edge is from the balance.
    pub offset_s: f64,
    /// From the clock until the latch has resolved.
    pub time_s: f64,
    /// From the clock until the output stays in its band, if it ever was outside.
    pub output_s: Option<f64>,
}

/// `time = τ · ln(reach / offset)`.
#[derive(Clone, Copy, Debug)]
pub struct Fit {
    pub tau_s: f64,
    /// The logarithm of the offset, in seconds, at which the line gives no time.
    ln_reach: f64,
    /// How far the slope between two neighbours is from τ at most, as a share of it.
    pub bend: f64,
}

impl Fit {
    /// By least squares, on at least two samples in order of offset.
    pub fn new(samples: &[FitSample]) -> Fit {
        let mean = |of: &dyn Fn(&FitSample) -> f64| {
            samples.iter().map(of).sum::<f64>() / samples.len() as f64
        };
        let x = mean(&|it| it.offset_s.ln());
        let y = mean(&|it| it.time_s);
        let tau_s = mean(&|it| (x - it.offset_s.ln()) * (it.time_s - y))
            / mean(&|it| (x - it.offset_s.ln()).powi(2));
        let slopes = samples.windows(2).map(|pair| {
            (pair[1].time_s - pair[0].time_s) / (pair[0].offset_s / pair[1].offset_s).ln()
        });
        let bend = slopes.map(|slope| (slope / tau_s - 1.0).abs()).fold(0.0, f64::max);
        Fit { tau_s, ln_reach: x + y / tau_s, bend: if tau_s > 0.0 { bend } else { f64::INFINITY } }
    }

    /// The offset below which it takes longer than `time_s`.
    pub fn offset_s(&self, time_s: f64) -> f64 {
        (self.ln_reach - time_s / self.tau_s).exp()
    }

    pub fn time_s(&self, offset_s: f64) -> f64 {
        self.tau_s * (self.ln_reach - offset_s.ln())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ladder(time_s: impl Fn(f64) -> f64) -> Vec<FitSample> {
        let sample =
            |offset_s: f64| FitSample { offset_s, time_s: time_s(offset_s), output_s: None };
        [1e-15, 1e-16, 1e-17, 1e-18].map(sample).into()
    }

    #[test]
    fn an_exponential_gives_back_its_constants() {
        let fit = Fit::new(&ladder(|offset_s| 3e-10 + 4e-11 * (2e-11 / offset_s).ln()));
        assert!((fit.tau_s / 4e-11 - 1.0).abs() < 1e-9 && fit.bend < 1e-9);
        assert!((fit.offset_s(3e-10) / 2e-11 - 1.0).abs() < 1e-9);
    }

    #[test]
    fn a_curve_and_a_level_line_are_not_straight() {
        assert!(Fit::new(&ladder(|offset_s| 1e-11 * offset_s.powf(-0.05))).bend > STRAIGHT);
        assert!(Fit::new(&ladder(|_| 1.0)).bend > STRAIGHT);
    }
}
