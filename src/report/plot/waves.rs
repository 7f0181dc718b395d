//! Recordings: the outputs against the bands, and under them how far the stable ones moved.

use super::{FLOOR_V, LIMIT, colour_of};
use crate::experiment::containment::LatchResult;
use crate::experiment::recording::{RecordedSignal, Recording};
use crate::logic::Trit;
use crate::report::draw::style::{Colour, GREY, INK, ORANGE, PALE, Style, VERMILION};
use crate::report::draw::{Axis, Figure, Panel, Position, Rect, ValueRange, extent};
use crate::report::formatting::count;
use crate::spice::Conditions;

/// A stimulus that moves by more than this share of the supply has begun another sweep.
const JUMP: f64 = 0.4;
/// So many traces between the bands are named.
const NAMED: usize = 3;
const VIOLATION: Style = Style::line(VERMILION).wide(2.2);
const STIMULUS: Style = Style::line(INK).wide(1.1).dotted();

/// One column of a figure.
pub struct WaveColumn<'a> {
    title: String,
    recording: &'a Recording,
    conditions: Conditions,
    /// The latch that drives the Ms.
    latch: Option<&'a LatchResult>,
    x: Axis,
    xs: Vec<f64>,
}

impl<'a> WaveColumn<'a> {
    pub fn new(title: String, recording: &'a Recording, conditions: Conditions) -> WaveColumn<'a> {
        let (xs, name, unit) = match &recording.time_s {
            Some(time_s) => (time_s.clone(), "Time".into(), "s"),
            None => {
                let xs = travel(recording, conditions.vdd_v);
                let once = xs.last().is_some_and(|&end_v| end_v < 1.01 * conditions.vdd_v);
                let name = match &recording.stimuli[..] {
                    [] => "No M: one operating point".into(),
                    [only] if once => format!("Voltage on the M input {}", only.name),
                    _ if once => "Voltage on the M nets".into(),
                    _ => "Distance along the sweeps".into(),
                };
                (xs, name, if recording.stimuli.is_empty() { "" } else { "V" })
            }
        };
        let ValueRange { low, high } = extent(xs.iter().copied()).unwrap_or(ValueRange::UNIT);
        // Rounding may leave the end of a sweep just short of the supply.
        let x = Axis::linear(&name, unit, low, high * (1.0 + 1e-9));
        let x = if unit.is_empty() { x.ticked([]) } else { x };
        WaveColumn { title, recording, conditions, latch: None, x, xs }
    }

    /// Of a recording in which `latch` drives the Ms.
    pub fn latched(
        recording: &'a Recording,
        latch: &'a LatchResult,
        conditions: Conditions,
    ) -> WaveColumn<'a> {
        let value = resolution(recording, conditions);
        let title = format!("Input {}, resolving to {value}", recording.input);
        WaveColumn { latch: Some(latch), ..WaveColumn::new(title, recording, conditions) }
    }

    fn points(&self, volts: impl IntoIterator<Item = f64>) -> Vec<Position> {
        let mut points: Vec<Position> = self.xs.iter().copied().zip(volts).collect();
        if self.recording.stimuli.is_empty() {
            points =
                points.iter().flat_map(|&(_, y)| [(self.x.low, y), (self.x.high, y)]).collect();
        }
        points
    }

    fn trace(&self, signal: &RecordedSignal) -> Vec<Position> {
        self.points(signal.volts.iter().copied())
    }

    fn deviations_v(&self, signal: &RecordedSignal) -> Vec<f64> {
        let off =
            |value: bool| signal.volts.iter().map(move |&v| self.conditions.deviation_v(v, value));
        signal.demanded.stable().into_iter().flat_map(off).collect()
    }

    fn violates(&self, signal: &RecordedSignal) -> bool {
        self.deviations_v(signal).iter().any(|&off_v| self.conditions.violates(off_v))
    }

    /// The outputs that the model gives this value and that keep to it.
    fn keeping(&self, value: Trit) -> Vec<&'a RecordedSignal> {
        let outputs = self.recording.outputs.iter();
        outputs.filter(|signal| signal.demanded == value && !self.violates(signal)).collect()
    }

    fn violations(&self) -> Vec<&'a RecordedSignal> {
        let all = self.recording.outputs.iter().chain(&self.recording.inner);
        all.filter(|signal| self.violates(signal)).collect()
    }

    fn shade_undecided(&self, panel: &mut Panel, [low, high]: [f64; 2]) {
        if let Some(LatchResult { undecided_s, .. }) = self.latch {
            let from_s = undecided_s.start;
            let to_s = undecided_s.end;
            panel.area("latch undecided", ORANGE.tint(0.16), (from_s, low), (to_s, high));
        }
    }

    /// A panel of voltage, with the bands.
    fn banded<'f>(&self, figure: &'f mut Figure, slot: Rect, title: &str, name: &str) -> Panel<'f> {
        let x = Axis { label: String::new(), ..self.x.clone() };
        let mut panel = figure.panel(slot, title, x, voltage_axis(name, self.conditions));
        shade_bands(&mut panel, self.conditions);
        self.shade_undecided(&mut panel, [false, true].map(|value| self.conditions.edge_v(value)));
        panel
    }

    fn stimuli(&self, panel: &mut Panel, label: &str, style: Style) {
        for signal in &self.recording.stimuli {
            panel.series(label, style, self.trace(signal));
        }
    }

    fn outputs(&self, panel: &mut Panel) {
        for value in [Trit::M, Trit::Zero, Trit::One] {
            for signal in self.keeping(value) {
                let style = Style::line(colour_of(value));
                panel.series(&format!("{value} in ternary logic"), style, self.trace(signal));
            }
        }
        for signal in self.violations() {
            panel.series("must be stable, leaves its band", VIOLATION, self.trace(signal));
        }
        self.badges(panel);
    }

    /// Says on each trace what ternary logic demands: once for all that share a rail.
    fn badges(&self, panel: &mut Panel) {
        let vdd_v = self.conditions.vdd_v;
        let violations = self.violations().into_iter().map(|signal| (signal, VERMILION));
        let moving = self.keeping(Trit::M).into_iter().map(|signal| (signal, colour_of(Trit::M)));
        let named: Vec<(&RecordedSignal, Colour)> = violations.chain(moving).take(NAMED).collect();

        for (index, &(signal, colour)) in named.iter().enumerate().rev() {
            // A latch hovers at mid-rail, where a badge would hide it.
            let middle = if self.latch.is_some() { 0.69 } else { 0.5 };
            let level_v = vdd_v * (middle + 0.17 * (index as f64 - (named.len() - 1) as f64 / 2.0));
            let (x, y) = nearest(&self.trace(signal), level_v);
            // Beside a trace that stays near a rail, not on it.
            let at = (x, y + (level_v - y).clamp(-0.1 * vdd_v, 0.1 * vdd_v));
            panel.badge(at, &badge_text(&signal.name, signal.demanded), colour);
        }

        for value in [false, true] {
            let trit: Trit = value.into();
            let names = match self.keeping(trit)[..] {
                [] => continue,
                [only] => only.name.clone(),
                ref all => count(all.len(), "output"),
            };
            let outside_v = if value { panel.y.high } else { panel.y.low };
            panel.badge((self.x.low, outside_v), &badge_text(&names, trit), colour_of(trit));
        }
    }

    fn deviations(&self, figure: &mut Figure, slot: Rect) {
        let y = Axis::log("Distance from rail", "V", [FLOOR_V, self.conditions.vdd_v]);
        let mut panel = figure.panel(slot, "", self.x.clone(), y);
        self.shade_undecided(&mut panel, [0.0, f64::MAX]);
        panel.horizontal("edge of the band", LIMIT, self.conditions.band_v());
        let inner = self.recording.inner.iter().filter(|signal| !self.violates(signal));
        let groups = [
            ("worst inner net", Style::line(GREY).wide(1.1), inner.collect()),
            ("", Style::line(colour_of(Trit::Zero)), self.keeping(Trit::Zero)),
            ("", Style::line(colour_of(Trit::One)), self.keeping(Trit::One)),
            ("", VIOLATION, self.violations()),
        ];
        for (label, style, signals) in groups {
            let each = signals.into_iter().map(|signal| self.deviations_v(signal));
            let worst_v = each.reduce(|a, b| a.iter().zip(b).map(|(a, b)| a.max(b)).collect());
            panel.series(label, style, self.points(worst_v.unwrap_or_default()));
        }
    }
}

/// What ternary logic demands of some nets.
fn badge_text(names: &str, demanded: Trit) -> String {
    // A name such as `both` would read as English.
    let noun = if names.chars().all(char::is_alphabetic) { "net " } else { "" };
    match demanded {
        Trit::M => format!("{noun}{names} is M"),
        _ => format!("{noun}{names} must stay {demanded}"),
    }
}

/// The value on which the first stimulus ends.
pub fn resolution(recording: &Recording, conditions: Conditions) -> Trit {
    let end_v = recording.stimuli.first().and_then(|first| first.volts.last());
    end_v.is_some_and(|&end_v| end_v > conditions.vdd_v / 2.0).into()
}

/// The point of a trace that is closest to a level: the first crossing, if there is one.
fn nearest(points: &[Position], level_v: f64) -> Position {
    for (&(_, before_v), &(x, after_v)) in points.iter().zip(points.iter().skip(1)) {
        if (before_v < level_v) != (after_v < level_v) {
            return (x, level_v);
        }
    }
    let distance_v = |&(_, volts): &Position| (volts - level_v).abs();
    points
        .iter()
        .copied()
        .min_by(|a, b| distance_v(a).total_cmp(&distance_v(b)))
        .unwrap_or_default()
}

/// How far the stimuli have moved by each row, over all sweeps in turn.
fn travel(recording: &Recording, vdd_v: f64) -> Vec<f64> {
    let first = recording.stimuli.iter().chain(&recording.outputs).next();
    let mut total_v: f64 = 0.0;
    let advance = |row: usize| {
        let steps =
            recording.stimuli.iter().map(|m| (m.volts[row] - m.volts[row.max(1) - 1]).abs());
        let step_v = steps.fold(0.0, f64::max);
        if step_v < JUMP * vdd_v {
            total_v += step_v;
        }
        total_v
    };
    (0..first.map_or(0, |signal| signal.volts.len())).map(advance).collect()
}

pub fn voltage_axis(name: &str, conditions: Conditions) -> Axis {
    let spare_v = 0.15 * conditions.vdd_v;
    Axis::linear(name, "V", -spare_v, conditions.vdd_v + spare_v)
}

pub fn shade_bands(panel: &mut Panel, conditions: Conditions) {
    for rail_v in [0.0, conditions.vdd_v] {
        let [low_v, high_v] = [rail_v - conditions.band_v(), rail_v + conditions.band_v()];
        panel.area("bands of 0 and 1", PALE, (panel.x.low, low_v), (panel.x.high, high_v));
    }
}

/// The views side by side, two to a row, if there are any.
pub fn figure(views: &[WaveColumn]) -> Option<Figure> {
    if views.is_empty() {
        return None;
    }
    let mut figure = Figure::new();
    let columns = views.len().min(2);
    for views in views.chunks(2) {
        let apart = views.iter().any(|view| view.recording.time_s.is_some());
        if apart {
            for (view, slot) in views.iter().zip(figure.slots(columns, 130.0)) {
                let name = if view.latch.is_some() { "Latch" } else { "M input" };
                let mut panel = view.banded(&mut figure, slot, &view.title, name);
                view.stimuli(&mut panel, "", Style::line(GREY));
            }
        }
        for (view, slot) in
            views.iter().zip(figure.slots(columns, if apart { 185.0 } else { 225.0 }))
        {
            let title = if apart { "" } else { &view.title };
            let mut panel = view.banded(&mut figure, slot, title, "Outputs");
            if !apart {
                view.stimuli(&mut panel, "M input", STIMULUS);
            }
            view.outputs(&mut panel);
        }
        for (view, slot) in views.iter().zip(figure.slots(columns, 172.0)) {
            view.deviations(&mut figure, slot);
        }
    }
    Some(figure)
}
