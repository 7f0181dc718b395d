//! The output of `run --endpoint`, where `check` has a finding.

use serde_json::{Value, json};

use super::data::{joined, picoseconds};
use super::draw::{Plots, extent, paginated};
use super::evidence::Filed;
use super::files::{Bundle, DeckLink, Destination};
use super::formatting::{MISSING, count, listed, pulse_measures, si};
use super::mtbf::direction;
use super::page::Page;
use super::plot::pulse as plot;
use super::provenance::Provenance;
use super::run::Appendix;
use super::table::Table;
use super::{Heading, Printed};
use crate::experiment::cutout::LiveNet;
use crate::experiment::endpoint::pulse::{Passage, StrayPulse};
use crate::experiment::endpoint::simulate::PulseResult;
use crate::experiment::endpoint::{Replays, SiliconReplay};
use crate::experiment::evidence::Evidence;
use crate::experiment::pvt::Pvt;
use crate::experiment::run::Run;
use crate::input::InputError;
use crate::netlist::Net;

/// A replay with the deck of each corner's worst take saved.
struct Told<'a> {
    all: &'a Replays<'a>,
    replay: &'a SiliconReplay,
    corners: Vec<(&'a PulseResult, DeckLink)>,
}

fn pulse_keys(pulse: StrayPulse) -> Value {
    json!({ "width_ps": picoseconds(pulse.width_s), "swing_v": pulse.swing_v })
}

impl<'a> Told<'a> {
    fn new(bundle: &mut Bundle, all: &'a Replays, replay: &'a SiliconReplay) -> Told<'a> {
        let saved = |(corner, pvt): (usize, &Pvt)| {
            let played = replay.worst_at(corner)?;
            Some((played, bundle.deck(&format!("pulse-{}", pvt.tech.corner_label), &played.deck)))
        };
        Told { all, replay, corners: all.corners.iter().enumerate().filter_map(saved).collect() }
    }

    fn endpoint(&self) -> &str {
        &self.all.wiring.chip.endpoints[self.replay.pulse_finding.endpoint].name
    }

    fn corner(&self, played: &PulseResult) -> &str {
        &self.all.corners[played.point.corner].tech.corner_label
    }

    fn deck(&self) -> Option<&DeckLink> {
        let corner = self.replay.worst().point.corner;
        self.corners.iter().find(|(played, _)| played.point.corner == corner).map(|(_, deck)| deck)
    }

    fn live(&self, played: &PulseResult, passage: &Passage) -> &LiveNet {
        &self.replay.circuit(played).cutout.nets[passage.net]
    }

    fn net(&self, played: &PulseResult, passage: &Passage) -> String {
        self.all.wiring.chip.net_name(self.live(played, passage).net)
    }

    /// Such as `_307_ (o31ai_1)`.
    fn gate(&self, played: &PulseResult, passage: &Passage) -> Option<String> {
        let instance = self.all.wiring.instance(self.live(played, passage).driver?);
        Some(format!("{} ({})", instance.name, instance.master.name))
    }

    /// Such as `a rises, b falls 80 ps later`.
    fn transition(&self, played: &PulseResult) -> String {
        let scene = self.replay.circuit(played);
        let skew = played.point.skew;
        let change = |&source: &Net| {
            let name = self.all.wiring.chip.net_name(source);
            let verb = if scene.excitation.before[source] { "falls" } else { "rises" };
            let order = if skew.late_s > 0.0 { "later" } else { "earlier" };
            match source == skew.source && skew.late_s != 0.0 {
                true => format!("{name} {verb} {} {order}", si(skew.late_s.abs(), "s")),
                false => format!("{name} {verb}"),
            }
        };
        scene.cutout.sources().iter().map(change).collect::<Vec<String>>().join(", ")
    }

    /// What became of the pulse, in a clause.
    fn answer(&self) -> String {
        let worst = self.replay.worst();
        let endpoint = self.endpoint();
        let pulse = worst.at_pin;
        let reaching = match pulse.is_full() {
            true => format!("a pulse of {} reaches {endpoint}", si(pulse.width_s, "s")),
            false => format!("{endpoint} moves by {}", si(pulse.swing_v, "V")),
        };
        let reaching = match worst.point.skew.late_s.abs() {
            0.0 => reaching,
            skew_s => format!("with {} of skew, {reaching}", si(skew_s, "s")),
        };
        let is_seen = pulse.leaves_band(self.all.corners[worst.point.corner].conditions);
        match self.replay.upsets(worst) {
            _ if worst.is_legal => format!(
                "{reaching}, and none under the library's minimum was seen at these corners"
            ),
            Ok(true) => format!("{reaching}, and upsets the register"),
            Ok(false) if is_seen => format!("{reaching}; no upset was seen at these corners"),
            _ if is_seen => reaching,
            _ => format!("not seen at {endpoint} at these corners; {}", self.on_the_way()),
        }
    }

    /// How far a pulse gets that does not reach the pin, over all corners.
    fn on_the_way(&self) -> String {
        let worst = self.replay.worst();
        let Some(last) = worst.last_full() else {
            let origin = worst.origin();
            let swing = si(origin.pulse.swing_v, "V");
            return format!("{} moves by {swing} where it arises", self.net(worst, origin));
        };
        let swallower = worst.swallowed_at().and_then(|passage| self.gate(worst, passage));
        let fate = swallower.map(|gate| format!(", and {gate} swallows it")).unwrap_or_default();
        let mut clause = self.pulsing(worst.origin());
        if last.net != worst.origin().net {
            clause = format!("{clause}, {}", self.pulsing(last));
        }
        clause + &fate
    }

    /// A net of the worst take, with its range over the corners.
    fn pulsing(&self, passage: &Passage) -> String {
        let worst = self.replay.worst();
        let takes = (0..self.all.corners.len()).filter_map(|corner| self.replay.worst_at(corner));
        let alike = takes.filter(|played| played.point.circuit == worst.point.circuit);
        let pulses = alike.map(|played| played.passages[passage.net].pulse);
        let net = self.net(worst, passage);
        match extent(pulses.filter(StrayPulse::is_full).map(|pulse| pulse.width_s)) {
            Some((least_s, most_s)) if least_s < most_s => {
                format!("{net} pulses for {} to {}", si(least_s, "s"), si(most_s, "s"))
            }
            Some((width_s, _)) => format!("{net} pulses for {}", si(width_s, "s")),
            None => format!("{net} moves by {}", si(passage.pulse.swing_v, "V")),
        }
    }

    /// What becomes of it without the chip's loads.
    fn bare(&self) -> Option<String> {
        let replay = self.replay.bare.as_deref()?;
        Some(Told { all: self.all, replay, corners: Vec::new() }.on_the_way())
    }

    fn register(&self, played: &PulseResult) -> String {
        match self.replay.upsets(played) {
            Ok(true) => "upset".into(),
            Ok(false) if played.is_legal => "clocked".into(),
            Ok(false) => "holds".into(),
            Err(_) => MISSING.into(),
        }
    }

    fn facts(&self) -> Table {
        let replay = self.replay;
        let worst = self.replay.worst();
        let mut table = Table::default();
        let pulse_finding = &replay.pulse_finding;
        table.fact("Finding", format!("{}: {}", pulse_finding.rule, pulse_finding.cause), None);
        table.fact(
            "Worst",
            format!("{}, at {}", self.transition(worst), self.corner(worst)),
            self.deck(),
        );
        if replay.circuit(worst).is_reversed {
            let caveat =
                "this is the reverse of the transition in its trace, and may not be reachable";
            table.fact("", caveat, None);
        }
        let origin = worst.origin();
        let behind: String =
            self.gate(worst, origin).iter().map(|it| format!(", behind {it}")).collect();
        let arises =
            format!("{} on {}{behind}", pulse_measures(origin.pulse), self.net(worst, origin));
        table.fact("Arises", arises, None);
        let least = replay
            .min_width_s(worst)
            .map(|width_s| format!("; the library's minimum pulse width is {}", si(width_s, "s")));
        table.fact("At the pin", pulse_measures(worst.at_pin) + &least.unwrap_or_default(), None);
        let register = match replay.upsets(worst) {
            Ok(true) => "upset".into(),
            Ok(false) if worst.is_legal => "clocked by a pulse of legal width".into(),
            Ok(false) => "not upset at these corners".into(),
            Err(reason) => format!("unknown: {reason}"),
        };
        table.fact("Register", register, None);
        if let Some(played) = replay.unskewed() {
            let upset =
                if played.upset_node.is_some() { ", and the register is upset" } else { "" };
            let pulse = pulse_measures(played.at_pin);
            let corner = self.corner(played);
            table.fact("Without skew", format!("{pulse} at the pin, at {corner}{upset}"), None);
        }
        self.bare().into_iter().for_each(|bare| table.fact("Without loads", bare, None));
        let skews = match replay.skew_s() {
            0.0 => "no skew".into(),
            skew_s => format!("skews up to {} either way", si(skew_s, "s")),
        };
        let corners: Vec<&str> = self.corners.iter().map(|(it, _)| self.corner(it)).collect();
        let transitions = count(replay.transitions(), "transition");
        table.fact("Tried", format!("{transitions} at {}; {skews}", listed(&corners, 8)), None);
        table
    }

    fn by_corner(&self) -> Table {
        let headings = ["Corner", ">Skew", ">Where it arises", ">At the pin", "Register"];
        let mut table = Table::new(&headings);
        for (played, deck) in &self.corners {
            let cells = [
                self.corner(played).into(),
                si(played.point.skew.late_s, "s"),
                pulse_measures(played.origin().pulse),
                pulse_measures(played.at_pin),
                self.register(played),
            ];
            table.row(cells, Some(deck));
        }
        table
    }

    fn by_gate(&self) -> Table {
        let worst = self.replay.worst();
        let row = |&place: &usize| {
            let passage = &worst.passages[place];
            let pulse = passage.pulse;
            let gate = self.gate(worst, passage);
            let width = if pulse.is_full() { si(pulse.width_s, "s") } else { MISSING.into() };
            [gate.unwrap_or_default(), self.net(worst, passage), width, si(pulse.swing_v, "V")]
        };
        Table::new(&["Gate", "Net", ">Width", ">Swing"]).with(worst.trail.iter().map(row))
    }

    fn stage(&self, played: &PulseResult, passage: &Passage) -> Value {
        let wiring = self.all.wiring;
        let driver = self.live(played, passage).driver;
        let delay = passage.delay.as_ref();
        let place = json!({
            "net": self.net(played, passage),
            "instance": driver.map(|it| &wiring.instance(it).name),
            "cell": driver.map(|it| &wiring.instance(it).master.name),
        });
        let timing = json!({
            "from_pin": delay.map(|it| &it.from_pin),
            "to_pin": driver.map(|it| &wiring.terminal(it).pin),
            "input_edge": delay.map(|it| direction(it.input_rises)),
            "output_edge": delay.map(|it| direction(it.rises)),
            "delay_ps": picoseconds(delay.map(|it| it.delay_s)),
        });
        joined([place, pulse_keys(passage.pulse), timing])
    }

    fn stages(&self, played: &PulseResult) -> Value {
        played.passages.iter().map(|passage| self.stage(played, passage)).collect()
    }

    fn record(&self, played: &PulseResult) -> Value {
        let origin = played.origin();
        let head = json!({
            "endpoint": self.endpoint(),
            "rule": self.replay.pulse_finding.rule,
            "corner": self.corner(played),
            "transition": self.transition(played),
            "reversed": self.replay.circuit(played).is_reversed,
            "skew_ps": picoseconds(played.point.skew.late_s),
        });
        let rest = json!({
            "upsets_register": self.replay.upsets(played).ok(),
            "min_width_ps": picoseconds(self.replay.min_width_s(played)),
            "origin_net": self.net(played, origin),
            "origin_width_ps": picoseconds(origin.pulse.width_s),
            "origin_swing_v": origin.pulse.swing_v,
            "swallowed_by": played.swallowed_at().and_then(|it| self.gate(played, it)),
        });
        joined([head, pulse_keys(played.at_pin), rest])
    }

    fn json(&self) -> Value {
        let worst = self.replay.worst();
        let corner = |(played, deck): &(&PulseResult, DeckLink)| {
            joined([self.record(played), json!({ "deck": deck, "stages": self.stages(played) })])
        };
        let rest = json!({
            "answer": self.answer(),
            "without_loads": self.bare(),
            "deck": self.deck(),
            "stages": self.stages(worst),
            "corners": self.corners.iter().map(corner).collect::<Value>(),
        });
        joined([self.record(worst), rest])
    }
}

/// `ideal` is the run on the endpoints' logic alone, if it has a source that may be M.
pub fn endpoint(
    name: &str,
    all: &Replays,
    ideal: Option<&Run>,
    evidence: &Evidence,
    routine: &[String],
    destination: &Destination,
) -> Result<Printed, InputError> {
    let mut bundle = Bundle::new(destination);
    let told: Vec<Told> = all.replays.iter().map(|it| Told::new(&mut bundle, all, it)).collect();
    let appendix = ideal.map(|run| Appendix::add(&mut bundle, run));
    let filed = Filed::new(&mut bundle, evidence);
    let provenance = Provenance { pvt: all.corners[0], simulator: &all.simulator, fo4: all.fo4 };
    let verdict = evidence.verdict();
    let pulses: Vec<Value> = told.iter().map(Told::json).collect();
    let body = joined([
        json!({ "verdict": null, "pulse": pulses.first(), "pulses": pulses }),
        appendix.as_ref().map_or_else(|| provenance.json(), Appendix::summary),
        json!({ "verdict": verdict.to_string() }),
        filed.json(),
    ]);
    let json = bundle.summary("run", &evidence.notes, body);
    let takes = told.iter().flat_map(|it| it.replay.results.iter().map(|played| it.record(played)));
    bundle.table("pulses", takes);

    let pvt = all.corners[0];
    let answer = told.first().map(Told::answer);
    let wires = all.wiring.parasitics.map_or("estimated wires", |it| &it.label);
    let vdd_v = pvt.conditions.vdd_v;
    let temp_c = pvt.conditions.temp_c;
    let heading = Heading {
        subject: name.into(),
        verdict: Some(verdict),
        result: answer.map_or(verdict.to_string(), |answer| format!("{verdict}; {answer}")),
        conditions: format!("{}, {wires}, {vdd_v} V, {temp_c} °C", provenance.technology()),
        notes: evidence.notes.clone(),
    };
    let figures = all.replays.iter().map(|replay| plot::figure(all, replay)).collect();
    let mut figures = paginated("pulse", figures);
    figures.extend(appendix.iter().flat_map(Appendix::figures));
    let plots = Plots::add(&mut bundle, &heading.footer(), figures);
    let tables: Vec<Table> =
        told.iter().flat_map(|it| [it.facts(), it.by_gate(), it.by_corner()]).collect();

    let mut page = Page::new(&heading, &plots);
    tables.iter().for_each(|table| page.table(table));
    page.figure(
        "pulse",
        "The worst case of each finding, gate by gate: the sources, the inputs of the gate where \
         the pulse arises, each net from there to the pin, and the register's output.",
    );
    page.titled("Witnesses and doubts", &filed.table());
    if let Some(appendix) = &appendix {
        page.section("The logic alone");
        page.paragraph(
            "All that follows is about the endpoint's logic between ideal sources, without the \
             loads and wires of the chip. A pulse gets through this logic more easily than in the \
             chip.",
        );
        appendix.describe(&mut page);
    }
    page.add_to(&mut bundle, &provenance.table());
    let texts: Vec<String> = tables.iter().map(Table::text).collect();
    heading.without(routine).conclude(
        bundle,
        &(texts.join("\n") + &filed.text_after(told.len())),
        json,
    )
}
