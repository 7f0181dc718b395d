//! The output of `run --endpoint`, where `check` has a finding.

use serde_json::{Value, json};

use super::data::{joined, picoseconds};
use super::draw::{Figures, ValueRange, extent};
use super::evidence::SavedEvidence;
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

/// The worst simulation at one corner.
struct SavedCorner<'a> {
    result: &'a PulseResult,
    deck: DeckLink,
}

/// A replay whose decks have been saved.
struct SavedReplay<'a> {
    all: &'a Replays<'a>,
    replay: &'a SiliconReplay,
    corners: Vec<SavedCorner<'a>>,
}

fn pulse_keys(pulse: StrayPulse) -> Value {
    json!({ "width_ps": picoseconds(pulse.width_s), "swing_v": pulse.swing_v })
}

impl<'a> SavedReplay<'a> {
    fn new(bundle: &mut Bundle, all: &'a Replays, replay: &'a SiliconReplay) -> SavedReplay<'a> {
        let saved = |(corner, pvt): (usize, &Pvt)| {
            let result = replay.worst_at(corner)?;
            let deck = bundle.deck(&format!("pulse-{}", pvt.tech.corner_label), &result.deck);
            Some(SavedCorner { result, deck })
        };
        SavedReplay {
            all,
            replay,
            corners: all.corners.iter().enumerate().filter_map(saved).collect(),
        }
    }

    fn endpoint(&self) -> &str {
        &self.all.wiring.chip.endpoints[self.replay.pulse_finding.endpoint].name
    }

    fn corner(&self, result: &PulseResult) -> &str {
        &self.all.corners[result.point.corner].tech.corner_label
    }

    fn deck(&self) -> Option<&DeckLink> {
        let corner = self.replay.worst().point.corner;
        let saved = self.corners.iter().find(|saved| saved.result.point.corner == corner)?;
        Some(&saved.deck)
    }

    fn live(&self, result: &PulseResult, passage: &Passage) -> &LiveNet {
        &self.replay.circuit(result).cutout.nets[passage.net]
    }

    fn net(&self, result: &PulseResult, passage: &Passage) -> String {
        self.all.wiring.chip.net_name(self.live(result, passage).net)
    }

    /// Such as `_307_ (o31ai_1)`.
    fn gate(&self, result: &PulseResult, passage: &Passage) -> Option<String> {
        let instance = self.all.wiring.instance(self.live(result, passage).driver?);
        Some(format!("{} ({})", instance.name, instance.master.name))
    }

    /// Such as `a rises, b falls 80 ps later`.
    fn transition(&self, result: &PulseResult) -> String {
        let circuit = self.replay.circuit(result);
        let skew = result.point.skew;
        let change = |&source: &Net| {
            let name = self.all.wiring.chip.net_name(source);
            let verb = if circuit.excitation.before[source] { "falls" } else { "rises" };
            let order = if skew.late_s > 0.0 { "later" } else { "earlier" };
            if source == skew.source && skew.late_s != 0.0 {
                format!("{name} {verb} {} {order}", si(skew.late_s.abs(), "s"))
            } else {
                format!("{name} {verb}")
            }
        };
        circuit.cutout.sources().iter().map(change).collect::<Vec<String>>().join(", ")
    }

    /// What became of the pulse, in a clause.
    fn answer(&self) -> String {
        let worst = self.replay.worst();
        let endpoint = self.endpoint();
        let pulse = worst.at_pin;
        let reaching = if pulse.is_full() {
            format!("a pulse of {} reaches {endpoint}", si(pulse.width_s, "s"))
        } else {
            format!("{endpoint} moves by {}", si(pulse.swing_v, "V"))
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
            _ => format!("not seen at {endpoint} at these corners; {}", self.furthest_reach()),
        }
    }

    /// How far a pulse gets that does not reach the pin, over all corners.
    fn furthest_reach(&self) -> String {
        let worst = self.replay.worst();
        let Some(last) = worst.last_full() else {
            let origin = worst.origin();
            let swing = si(origin.pulse.swing_v, "V");
            return format!("{} moves by {swing} where it arises", self.net(worst, origin));
        };
        let mut clause = self.pulsing(worst.origin());
        if last.net != worst.origin().net {
            clause += &format!(", {}", self.pulsing(last));
        }
        if let Some(gate) = worst.swallowed_at().and_then(|passage| self.gate(worst, passage)) {
            clause += &format!(", and {gate} swallows it");
        }
        clause
    }

    /// A net of the worst simulation, with its range over the corners.
    fn pulsing(&self, passage: &Passage) -> String {
        let worst = self.replay.worst();
        let results = (0..self.all.corners.len()).filter_map(|corner| self.replay.worst_at(corner));
        let alike = results.filter(|result| result.point.circuit == worst.point.circuit);
        let pulses = alike.map(|result| result.passages[passage.net].pulse);
        let net = self.net(worst, passage);
        match extent(pulses.filter(StrayPulse::is_full).map(|pulse| pulse.width_s)) {
            Some(ValueRange { low: least_s, high: most_s }) if least_s < most_s => {
                format!("{net} pulses for {} to {}", si(least_s, "s"), si(most_s, "s"))
            }
            Some(ValueRange { low: width_s, .. }) => {
                format!("{net} pulses for {}", si(width_s, "s"))
            }
            None => format!("{net} moves by {}", si(passage.pulse.swing_v, "V")),
        }
    }

    /// What becomes of it without the chip's loads.
    fn bare(&self) -> Option<String> {
        let replay = self.replay.bare.as_deref()?;
        Some(SavedReplay { all: self.all, replay, corners: Vec::new() }.furthest_reach())
    }

    fn register(&self, result: &PulseResult) -> String {
        match self.replay.upsets(result) {
            Ok(true) => "upset".into(),
            Ok(false) if result.is_legal => "clocked".into(),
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
        let behind =
            self.gate(worst, origin).map(|gate| format!(", behind {gate}")).unwrap_or_default();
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
        if let Some(result) = replay.unskewed() {
            let upset =
                if result.upset_node.is_some() { ", and the register is upset" } else { "" };
            let pulse = pulse_measures(result.at_pin);
            let corner = self.corner(result);
            table.fact("Without skew", format!("{pulse} at the pin, at {corner}{upset}"), None);
        }
        if let Some(bare) = self.bare() {
            table.fact("Without loads", bare, None);
        }
        let skews = match replay.skew_s() {
            0.0 => "no skew".into(),
            skew_s => format!("skews up to {} either way", si(skew_s, "s")),
        };
        let corners: Vec<&str> =
            self.corners.iter().map(|saved| self.corner(saved.result)).collect();
        let transitions = count(replay.transitions(), "transition");
        table.fact("Tried", format!("{transitions} at {}; {skews}", listed(&corners, 8)), None);
        table
    }

    fn by_corner(&self) -> Table {
        let headings = ["Corner", ">Skew", ">Where it arises", ">At the pin", "Register"];
        let mut table = Table::new(&headings);
        for SavedCorner { result, deck } in &self.corners {
            let cells = [
                self.corner(result).into(),
                si(result.point.skew.late_s, "s"),
                pulse_measures(result.origin().pulse),
                pulse_measures(result.at_pin),
                self.register(result),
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

    fn stage(&self, result: &PulseResult, passage: &Passage) -> Value {
        let wiring = self.all.wiring;
        let driver = self.live(result, passage).driver;
        let delay = passage.delay.as_ref();
        let place = json!({
            "net": self.net(result, passage),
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

    fn stages(&self, result: &PulseResult) -> Value {
        result.passages.iter().map(|passage| self.stage(result, passage)).collect()
    }

    fn record(&self, result: &PulseResult) -> Value {
        let origin = result.origin();
        let head = json!({
            "endpoint": self.endpoint(),
            "rule": self.replay.pulse_finding.rule,
            "corner": self.corner(result),
            "transition": self.transition(result),
            "reversed": self.replay.circuit(result).is_reversed,
            "skew_ps": picoseconds(result.point.skew.late_s),
        });
        let rest = json!({
            "upsets_register": self.replay.upsets(result).ok(),
            "min_width_ps": picoseconds(self.replay.min_width_s(result)),
            "origin_net": self.net(result, origin),
            "origin_width_ps": picoseconds(origin.pulse.width_s),
            "origin_swing_v": origin.pulse.swing_v,
            "swallowed_by": result.swallowed_at().and_then(|it| self.gate(result, it)),
        });
        joined([head, pulse_keys(result.at_pin), rest])
    }

    fn json(&self) -> Value {
        let worst = self.replay.worst();
        let corner = |SavedCorner { result, deck }: &SavedCorner| {
            joined([self.record(result), json!({ "deck": deck, "stages": self.stages(result) })])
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

fn heading(
    name: &str,
    all: &Replays,
    first: Option<&SavedReplay>,
    evidence: &Evidence,
    provenance: Provenance,
) -> Heading {
    let verdict = evidence.verdict();
    let result = match first {
        Some(first) => format!("{verdict}; {}", first.answer()),
        None => verdict.to_string(),
    };
    let wires = all.wiring.parasitics.map_or("estimated wires", |it| &it.label);
    let vdd_v = provenance.pvt.conditions.vdd_v;
    let temp_c = provenance.pvt.conditions.temp_c;
    Heading {
        subject: name.into(),
        verdict: Some(verdict),
        result,
        conditions: format!("{}, {wires}, {vdd_v} V, {temp_c} °C", provenance.technology()),
        notes: evidence.notes.clone(),
    }
}

fn describe_ideal(page: &mut Page, appendix: &Appendix) {
    page.section("The logic alone");
    page.paragraph(
        "All that follows is about the endpoint's logic between ideal sources, without the loads \
         and wires of the chip. A pulse gets through this logic more easily than in the chip.",
    );
    appendix.describe(page);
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
    let saved: Vec<SavedReplay> =
        all.replays.iter().map(|it| SavedReplay::new(&mut bundle, all, it)).collect();
    let appendix = ideal.map(|run| Appendix::add(&mut bundle, run));
    let saved_evidence = SavedEvidence::new(&mut bundle, evidence);
    let provenance = Provenance { pvt: all.corners[0], simulator: &all.simulator, fo4: all.fo4 };
    let verdict = evidence.verdict();
    let pulses: Vec<Value> = saved.iter().map(SavedReplay::json).collect();
    let body = joined([
        json!({ "verdict": null, "pulse": pulses.first(), "pulses": pulses }),
        appendix.as_ref().map_or_else(|| provenance.json(), Appendix::summary),
        json!({ "verdict": verdict.to_string() }),
        saved_evidence.json(),
    ]);
    let json = bundle.summary("run", &evidence.notes, body);
    let results =
        saved.iter().flat_map(|it| it.replay.results.iter().map(|result| it.record(result)));
    bundle.table("pulses", results);

    let heading = heading(name, all, saved.first(), evidence, provenance);
    let mut figures = Figures::default();
    figures.add("pulse", all.replays.iter().map(|replay| plot::figure(all, replay)));
    if let Some(appendix) = &appendix {
        appendix.add_figures(&mut figures);
    }
    let plots = figures.save(&mut bundle, &heading.footer());
    let tables: Vec<Table> =
        saved.iter().flat_map(|it| [it.facts(), it.by_gate(), it.by_corner()]).collect();

    let mut page = Page::new(&heading, &plots);
    for table in &tables {
        page.table(table);
    }
    page.figure(
        "pulse",
        "The worst case of each finding, gate by gate: the sources, the inputs of the gate where \
         the pulse arises, each net from there to the pin, and the register's output.",
    );
    page.titled("Witnesses and doubts", &saved_evidence.table());
    if let Some(appendix) = &appendix {
        describe_ideal(&mut page, appendix);
    }
    page.add_to(&mut bundle, &provenance.table());
    let texts: Vec<String> = tables.iter().map(Table::text).collect();
    heading.without(routine).conclude(
        bundle,
        &(texts.join("\n") + &saved_evidence.text_after(saved.len())),
        json,
    )
}
