//! Piecewise-linear waveforms: stimuli on the way in, recordings on the way out.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WavePoint {
    pub time_s: f64,
    pub volts: f64,
}

/// Before its first point and after its last, a wave stays level.
#[derive(Clone, Debug, PartialEq)]
pub struct Wave {
    /// In ascending time.
    pub points: Vec<WavePoint>,
}

impl Wave {
    /// The wave through each `(time_s, volts)` of `pairs`.
    pub fn new(pairs: impl IntoIterator<Item = (f64, f64)>) -> Wave {
        let points = pairs.into_iter().map(|(time_s, volts)| WavePoint { time_s, volts });
        Wave { points: points.collect() }
    }

    /// Starts at `start_v`, and ramps to each `(begin_s, volts)` of `steps` within `edge_s`.
    pub fn steps(start_v: f64, edge_s: f64, steps: impl IntoIterator<Item = (f64, f64)>) -> Wave {
        let mut corners = vec![(0.0, start_v)];
        let mut level_v = start_v;
        for (begin_s, volts) in steps {
            if volts != level_v {
                corners.extend([(begin_s, level_v), (begin_s + edge_s, volts)]);
                level_v = volts;
            }
        }
        Wave::new(corners)
    }

    /// Each point as `(time_s, volts)`, which is how plots take them.
    pub fn pairs(&self) -> impl Iterator<Item = (f64, f64)> {
        self.points.iter().map(|point| (point.time_s, point.volts))
    }

    pub fn at(&self, time_s: f64) -> f64 {
        let split = self.points.partition_point(|point| point.time_s <= time_s);
        match (self.points[..split].last(), self.points.get(split)) {
            (Some(before), Some(after)) => {
                let rise_v = after.volts - before.volts;
                before.volts + rise_v * (time_s - before.time_s) / (after.time_s - before.time_s)
            }
            (Some(end), None) | (None, Some(end)) => end.volts,
            (None, None) => f64::NAN,
        }
    }

    pub fn end_s(&self) -> f64 {
        self.points.last().map_or(0.0, |point| point.time_s)
    }

    /// Each straight piece, as its two ends.
    fn segments(&self) -> impl DoubleEndedIterator<Item = [WavePoint; 2]> {
        self.points.windows(2).map(|ends| [ends[0], ends[1]])
    }

    /// The times at which the wave passes `level_v`.
    pub fn crossings(&self, level_v: f64) -> impl DoubleEndedIterator<Item = f64> {
        let crosses =
            move |[from, to]: &[WavePoint; 2]| (from.volts < level_v) != (to.volts < level_v);
        self.segments().filter(crosses).map(move |[from, to]| {
            let span_s = to.time_s - from.time_s;
            from.time_s + span_s * (level_v - from.volts) / (to.volts - from.volts)
        })
    }

    /// The area under the wave between two times.
    pub fn integral(&self, from_s: f64, to_s: f64) -> f64 {
        let mut part = vec![(from_s, self.at(from_s))];
        part.extend(self.pairs().filter(|&(time_s, _)| from_s < time_s && time_s < to_s));
        part.push((to_s, self.at(to_s)));
        let trapezium =
            |[from, to]: [WavePoint; 2]| (to.time_s - from.time_s) * (from.volts + to.volts) / 2.0;
        Wave::new(part).segments().map(trapezium).sum()
    }

    /// The same wave to within `tolerance_v`, in few points.
    pub fn simplified(&self, tolerance_v: f64) -> Wave {
        let points = &self.points;
        let fits = |first: usize, last: usize| {
            let chord = Wave { points: vec![points[first], points[last]] };
            let is_near =
                |point: &WavePoint| (chord.at(point.time_s) - point.volts).abs() <= tolerance_v;
            points[first..last].iter().all(is_near)
        };
        let mut kept = vec![0];
        for next in 2..points.len() {
            if !fits(kept[kept.len() - 1], next) {
                kept.push(next - 1);
            }
        }
        if points.len() > 1 {
            kept.push(points.len() - 1);
        }
        Wave { points: kept.into_iter().map(|index| points[index]).collect() }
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
        let sine = Wave::new((0..1000).map(|i| (i as f64, (i as f64 / 100.0).sin())));
        let simple = sine.simplified(0.01);
        assert!(simple.points.len() < 50);
        assert!(sine.pairs().all(|(t, v)| (simple.at(t) - v).abs() <= 0.01));
    }
}
