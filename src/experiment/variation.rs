//! Pelgrom mismatch: each transistor's threshold deviates by `σ = A / √(W·L)`.

use std::f64::consts::TAU;

use crate::netlist::GateId;

/// One Monte Carlo sample of a whole circuit.
#[derive(Clone, Copy, Debug)]
pub struct Variation {
    pub seed: u64,
    pub sample: usize,
    /// Pelgrom's coefficient `A`, in volts times metres.
    pub coefficient_vm: f64,
}

impl Variation {
    /// Draws the threshold shifts of one gate's transistors, from their width and length. They
    /// depend on nothing else, so the gate is the same in every deck of the sample.
    pub fn of_gate(self, gate: GateId) -> impl FnMut(f64, f64) -> f64 {
        let mix = |seed: u64, part: usize| fastrand::Rng::with_seed(seed).u64(..) ^ part as u64;
        let mut rng =
            fastrand::Rng::with_seed(mix(mix(self.seed, self.sample), gate.index())).fork();
        move |width_m, length_m| {
            // Box and Muller's transform.
            let normal = (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (TAU * rng.f64()).cos();
            normal * self.coefficient_vm / (width_m * length_m).sqrt()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shifts_follow_pelgroms_law_and_are_independent() {
        // 2 mV·µm on 0.4 µm × 0.1 µm is 10 mV.
        let draw = |sample, gate: usize| {
            Variation { seed: 1, sample, coefficient_vm: 2e-9 }.of_gate(gate.into())(0.4e-6, 0.1e-6)
        };
        let mean = |f: &dyn Fn(usize, usize) -> f64| {
            (0..10_000).map(|i| f(i / 100, i % 100)).sum::<f64>() / 1e4
        };
        assert!(mean(&draw).abs() < 0.3e-3);
        assert!((mean(&|s, g| draw(s, g).powi(2)).sqrt() - 0.01).abs() < 0.3e-3);
        assert!(mean(&|s, g| draw(s, g) * draw(s, g + 1)).abs() < 0.03e-4);
        assert!(mean(&|s, g| draw(s, g) * draw(s + 1, g)).abs() < 0.03e-4);
    }
}
