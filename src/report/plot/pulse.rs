//! A pulse on its path to an endpoint, gate by gate.

use super::waves::voltage_axis;
use crate::experiment::cutout::LiveNet;
use crate::experiment::endpoint::pulse::StrayPulse;
use crate::experiment::endpoint::receiver::Receiver;
use crate::experiment::endpoint::simulate::PulseResult;
use crate::experiment::endpoint::{Replays, SiliconReplay};
use crate::report::draw::style::{GREY, INK, PALETTE, Style, VERMILION};
use crate::report::draw::{Axis, Figure};
use crate::report::formatting::{pulse_measures, si};
use crate::spice::Conditions;

/// Of a longer path, the middle is left out.
const MAX_GATES: usize = 10;
/// A node is active while it is further than this share of the supply from where it ends.
const ACTIVE: f64 = 0.02;
/// In pixels.
const STRIP: f64 = 104.0;
const AXIS_LABEL: f64 = 20.0;

struct Curve {
    /// For a legend under its strip.
    label: String,
    node: String,
    style: Style,
}

struct Strip {
    title: String,
    curves: Vec<Curve>,
}

fn alone(title: String, node: &str, is_wrong: bool) -> Strip {
    let style = Style::line(if is_wrong { VERMILION } else { INK });
    Strip { title, curves: vec![Curve { label: String::new(), node: node.into(), style }] }
}

fn several(title: String, named: impl Iterator<Item = (String, String)>) -> Strip {
    let styles = PALETTE.into_iter().cycle().map(Style::line);
    let curves = named.zip(styles).map(|((label, node), style)| Curve { label, node, style });
    Strip { title, curves: curves.collect() }
}

fn strips(
    all: &Replays,
    replay: &SiliconReplay,
    result: &PulseResult,
    conditions: Conditions,
) -> Vec<Strip> {
    let wiring = all.wiring;
    let cutout = &replay.circuit(result).cutout;
    let name = |net: &LiveNet| wiring.chip.net_name(net.net);
    let sources = cutout.nets.iter().filter(|net| net.feeds.iter().all(|it| it.net.is_none()));
    let title = format!("Sources, at {}", all.corners[result.point.corner].tech.corner_label);
    let mut strips = vec![several(title, sources.map(|net| (name(net), net.node.clone())))];
    let origin = &cutout.nets[result.origin().net];
    if let Some(driver) = origin.driver {
        let title = format!("Inputs of {}", wiring.instance(driver).name);
        strips
            .push(several(title, origin.feeds.iter().map(|it| (it.pin.clone(), it.node.clone()))));
    }
    let pulsing = |place: String, node: &str, pulse: StrayPulse| {
        alone(format!("{place}: {}", pulse_measures(pulse)), node, pulse.leaves_band(conditions))
    };
    for (step, &place) in result.trail.iter().enumerate() {
        let net = &cutout.nets[place];
        let left = result.trail.len() - step;
        if step < MAX_GATES / 2 || left <= MAX_GATES / 2 {
            let cell = net.driver.map(|it| format!(", behind {}", wiring.instance(it).master.name));
            let title = name(net) + &cell.unwrap_or_default();
            strips.push(pulsing(title, &net.node, result.passages[place].pulse));
        }
    }
    let mut pin = pulsing(
        wiring.chip.endpoints[replay.pulse_finding.endpoint].name.clone(),
        &cutout.pin_node,
        result.at_pin,
    );
    if let Some(width_s) = replay.min_width_s(result) {
        pin.title += &format!("; minimum pulse width {}", si(width_s, "s"));
    }
    strips.push(pin);
    let output = result.upset_node.clone().unwrap_or_else(Receiver::first_node);
    if result.trace.names.contains(&output) && !result.is_legal {
        let is_upset = result.upset_node.is_some();
        let title = if is_upset { "The register is upset" } else { "The register holds" };
        strips.push(alone(title.into(), &output, is_upset));
    }
    strips
}

/// When the last of the curves comes to rest, and a little more.
fn end_s(result: &PulseResult, strips: &[Strip], conditions: Conditions) -> f64 {
    let trace = &result.trace;
    let last_active = |curve: &Curve| {
        let volts = trace.column(&curve.node);
        let end_v = volts[volts.len() - 1];
        volts.iter().rposition(|it| (it - end_v).abs() > ACTIVE * conditions.vdd_v)
    };
    let row = strips.iter().flat_map(|strip| &strip.curves).filter_map(last_active).max();
    (1.25 * trace.axis[row.unwrap_or(0)]).min(trace.axis[trace.axis.len() - 1])
}

pub fn figure(all: &Replays, replay: &SiliconReplay) -> Figure {
    let result = replay.worst();
    let conditions = all.corners[result.point.corner].conditions;
    let strips = strips(all, replay, result, conditions);
    let end_s = end_s(result, &strips, conditions);
    let time = Axis::linear("Time", "s", 0.0, end_s);
    let mut figure = Figure::new();
    for (index, strip) in strips.iter().enumerate() {
        let is_last = index + 1 == strips.len();
        let x = if is_last { time.clone() } else { Axis { label: String::new(), ..time.clone() } };
        let [slot] = figure.row(if is_last { STRIP + AXIS_LABEL } else { STRIP });
        let mut panel = figure.panel(slot, &strip.title, x, voltage_axis("", conditions));
        panel.horizontal("", Style::line(GREY).wide(0.8).dotted(), conditions.vdd_v / 2.0);
        for Curve { label, node, style } in &strip.curves {
            let wave = result.trace.wave(node);
            let shown = wave.pairs().filter(|(at_s, _)| *at_s < end_s);
            panel.series(label, *style, shown.chain([(end_s, wave.at(end_s))]));
        }
        drop(panel);
        figure.legend();
    }
    figure
}
