//! Piecewise-linear waveforms: stimuli on the way in, recordings on the way out.

/// `(seconds, volts)` in ascending time. The ends extend for ever.
#[derive(Clone, Debug, PartialEq)]
pub struct Wave(pub Vec<(f64, f64)>);

impl Wave {
    /// Starts at `start_v`, and ramps to each `(begin_s, volts)` of `steps` within `edge_s`.
    pub fn steps(start_v: f64, edge_s: f64, steps: impl IntoIterator<Item = (f64, f64)>) -> Wave {
        let mut points = vec![(0.0, start_v)];
        let mut level_v = start_v;
        for (begin_s, volts) in steps {
            if volts != level_v {
                points.extend([(begin_s, level_v), (begin_s + edge_s, volts)]);
                level_v = volts;
            }
        }
        Wave(points)
    }

    pub fn at(&self, time_s: f64) -> f64 {
        let after = self.0.partition_point(|point| point.0 <= time_s);
        match (after.checked_sub(1).map(|before| self.0[before]), self.0.get(after)) {
            (Some((t0, v0)), Some(&(t1, v1))) => v0 + (v1 - v0) * (time_s - t0) / (t1 - t0),
            (Some((_, volts)), None) | (None, Some(&(_, volts))) => volts,
            (None, None) => f64::NAN,
        }
    }

    pub fn end_s(&self) -> f64 {
        self.0.last().map_or(0.0, |point| point.0)
    }

    /// The times at which the wave passes `level_v`.
    pub fn crossings(&self, level_v: f64) -> impl DoubleEndedIterator<Item = f64> {
        self.0.windows(2).filter_map(move |pair| {
            let (t0, v0) = pair[0];
            let (t1, v1) = pair[1];
            ((v0 < level_v) != (v1 < level_v)).then(|| t0 + (t1 - t0) * (level_v - v0) / (v1 - v0))
        })
    }

    /// The area under the wave between two times.
    pub fn integral(&self, from_s: f64, to_s: f64) -> f64 {
        let inner = self.0.iter().copied().filter(|point| from_s < point.0 && point.0 < to_s);
        let mut points = vec![(from_s, self.at(from_s))];
        points.extend(inner.chain([(to_s, self.at(to_s))]));
        points.windows(2).map(|pair| (pair[1].0 - pair[0].0) * (pair[0].1 + pair[1].1) / 2.0).sum()
    }

    /// The same wave to within `tolerance_v`, in few points.
    pub fn simplified(&self, tolerance_v: f64) -> Wave {
        let points = &self.0;
        let fits = |first: usize, last: usize| {
            let chord = Wave(vec![points[first], points[last]]);
            points[first..last].iter().all(|&(t, v)| (chord.at(t) - v).abs() <= tolerance_v)
        };
        let mut kept = vec![0];
        for next in 2..points.len() {
            if !fits(kept[kept.len() - 1], next) {
                kept.push(next - 1);
            }
        }
        kept.extend((points.len() > 1).then_some(points.len() - 1));
        Wave(kept.into_iter().map(|index| points[index]).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pulse_has_its_crossings_and_area() {
        let pulse = Wave::steps(0.0, 2.0, [(1.0, 1.0), (4.0, 1.0), (5.0, 0.0)]);
        assert_eq!(pulse.crossings(0.5).collect::<Vec<_>>(), [2.0, 6.0]);
        assert_eq!(pulse.integral(0.0, 9.0), 4.0);
        assert_eq!(pulse.integral(2.0, 3.0), 0.75);
    }

    #[test]
    fn simplifying_keeps_the_shape() {
        let sine = Wave((0..1000).map(|i| (i as f64, (i as f64 / 100.0).sin())).collect());
        let simple = sine.simplified(0.01);
        assert!(simple.0.len() < 50);
        assert!(sine.0.iter().all(|&(t, v)| (simple.at(t) - v).abs() <= 0.01));
    }
}
