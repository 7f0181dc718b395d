//! Random circuits against plain ngspice on every permitted input.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::PathBuf;

use fastrand::Rng;

use crate::common::{Desk, finish};
use crate::netlist::{Netlist, family};
use crate::plain::{self, Deviations, SHARP_PS};

const WEAK: [&str; 8] =
    ["INV_X1", "INV_WEAK", "INV_WEAK", "NOR2_X1", "NOR3_X1", "NAND3_X1", "AOI21_X1", "PASSOUT"];
const STEERING: [&str; 8] =
    ["MUX2_X1", "XOR2_X1", "INV_X2", "NAND2_X2", "BUF_X2", "PASSBUF", "AND2_X1", "NOR2_X2"];
const READERS: [&str; 14] = [
    "NAND2_X2", "NOR2_X2", "OAI22_X2", "NAND2_X1", "NAND2_X2", "NAND2_X4", "NOR2_X1", "NOR2_X2",
    "NOR2_X4", "AOI21_X2", "OAI21_X1", "AOI22_X1", "XOR2_X1", "PASSBUF",
];
const BAND_V: f64 = 0.2;
/// Long enough for the slowest of these circuits to have had its peak.
const PHASE_PS: f64 = 130.0;

struct Sample {
    netlist: Netlist,
    max_m: usize,
}

/// Weak drivers, gates that share a select, and readers of both. No net has a hazard.
fn draw(seed: u64) -> Sample {
    let mut rng = Rng::with_seed(seed);
    let inputs = match seed % 20 {
        19 => 8,
        7 | 15 => 7,
        2 | 6 | 10 | 13 | 17 => 6,
        _ => 5,
    };
    let max_m = if inputs == 5 && seed.is_multiple_of(4) { 2 } else { 1 };
    let mut netlist = Netlist::new(inputs);
    let permitted = netlist.permitted(max_m);
    let mut add = |rng: &mut Rng, cells: &[&'static str], wanted: &[usize], from: &[usize]| loop {
        let cell = cells[rng.usize(..cells.len())];
        let count = family(cell).inputs.len();
        let mut pins: Vec<usize> = (0..count).map(|_| from[rng.usize(..from.len())]).collect();
        for (pin, &net) in pins.iter_mut().rev().zip(wanted) {
            *pin = net;
        }
        if rng.bool() {
            rng.shuffle(&mut pins);
        }
        let net = netlist.add(cell, &pins);
        if !netlist.has_hazard(net, &permitted) {
            return net;
        }
        netlist.gates.pop();
    };
    let data: Vec<usize> = (1..inputs).collect();
    let weak: Vec<usize> =
        (0..1 + rng.usize(..4) / 3).map(|_| add(&mut rng, &WEAK, &[], &data)).collect();
    let mut moving: Vec<usize> = vec![0];
    for _ in 0..rng.usize(1..=3) {
        let select = moving[rng.usize(..moving.len())];
        moving.push(add(&mut rng, &STEERING, &[select], &data));
    }
    for _ in 0..rng.usize(3..=6) {
        let wanted = [&moving, &weak].map(|nets| nets[rng.usize(..nets.len())]);
        let reader = add(&mut rng, &READERS, &wanted, &data);
        if rng.u8(..4) == 0 {
            add(&mut rng, &WEAK[..4], &[reader], &data);
        }
    }
    Sample { netlist, max_m }
}

/// For each permitted input. Plain ngspice takes most of the time, so what it printed is kept.
fn measure(desk: &Desk, Sample { netlist, max_m }: &Sample) -> Vec<Deviations> {
    let inputs = netlist.permitted(*max_m);
    let deck = plain::deck(netlist, &inputs, SHARP_PS, PHASE_PS);
    let mut hasher = DefaultHasher::new();
    deck.hash(&mut hasher);
    let kept =
        PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(format!("plain-{:x}", hasher.finish()));
    if !kept.exists() {
        std::fs::write(&kept, plain::simulate(desk, &deck)).unwrap();
    }
    plain::read(netlist, inputs.len(), &std::fs::read_to_string(kept).unwrap())
}

#[derive(Default)]
struct Tally {
    /// By whether plain ngspice leaves the band, and by mcspice's verdict.
    verdicts: BTreeMap<(&'static str, bool, String), usize>,
    worst_v: Vec<f64>,
    /// Estimate over measurement, of each net that moves by a tenth of the band.
    ratios: Vec<f64>,
    nets: usize,
    faults: Vec<String>,
}

fn highest(volts: impl Iterator<Item = f64>) -> f64 {
    volts.fold(0.0, f64::max)
}

fn examine(seed: u64, tally: &mut Tally) {
    let desk = Desk::new();
    let sample = draw(seed);
    desk.write("cells.sp", plain::cells());
    desk.write("noisy.v", sample.netlist.verilog());
    let measured = measure(&desk, &sample);
    let worst_v = highest(measured.iter().flatten().copied());
    tally.worst_v.push(worst_v);
    let cache = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("campaign-cache");
    let mut run = |name: &'static str, band_v: f64| {
        let options =
            format!("--max-m {} --band {band_v} --fail-fast --json --out {name}", sample.max_m);
        let mut command =
            desk.command(&format!("run --netlist noisy.v --cells cells.sp {options}"));
        let summary = finish(command.env("MCSPICE_CACHE", &cache)).json();
        let verdict = summary["verdict"].as_str().unwrap().to_string();
        let found_v = &summary["containment"]["worst_deviation_v"];
        println!("{seed}: {worst_v:.4} V; in a band of {band_v:.4} V, {verdict} with {found_v}");
        if verdict == "contained" && worst_v > band_v {
            tally.faults.push(format!("{seed} is contained in {band_v} V, and moves {worst_v} V"));
        }
        *tally.verdicts.entry((name, worst_v > band_v, verdict)).or_default() += 1;
    };
    run("usual", BAND_V);
    // Every circuit lies near a band that is just too narrow for it.
    run("narrow", (0.97 * worst_v).clamp(0.02, 0.4));
    for row in desk.rows("usual/noise.csv") {
        let net: usize = row["net"][1..].parse().unwrap();
        let estimate_v: f64 = row["estimate_v"].parse().unwrap();
        // An estimate speaks of inputs on which the other nets keep to their band.
        let others_hold = |nets_v: &&Deviations| {
            nets_v.iter().enumerate().all(|(other, &off_v)| other == net || off_v <= BAND_V)
        };
        let off_v = highest(measured.iter().filter(others_hold).map(|nets_v| nets_v[net]));
        if estimate_v < off_v {
            tally.faults.push(format!("{seed}: w{net} moves {off_v} V, estimated at {estimate_v}"));
        }
        tally.nets += 1;
        if off_v > BAND_V / 10.0 {
            tally.ratios.push(estimate_v / off_v);
        }
    }
}

fn campaign(seeds: impl Iterator<Item = u64>) -> Tally {
    let mut tally = Tally::default();
    seeds.for_each(|seed| examine(seed, &mut tally));
    let quantiles = |values: &mut Vec<f64>| {
        values.sort_by(f64::total_cmp);
        [0, 10, 50, 90, 100].map(|percent| values[(values.len() - 1) * percent / 100])
    };
    println!("Band, whether plain ngspice leaves it, and the verdict: {:?}", tally.verdicts);
    let near = tally.worst_v.iter().filter(|&&off_v| (off_v / BAND_V - 1.0).abs() < 0.25).count();
    println!("Worst nets: {:.3?} V, {near} near the band", quantiles(&mut tally.worst_v));
    let nets = tally.nets;
    let moving = tally.ratios.len();
    println!(
        "Estimate over measurement, {moving} of {nets} nets: {:.2?}",
        quantiles(&mut tally.ratios)
    );
    assert!(tally.faults.is_empty(), "{:#?}", tally.faults);
    tally
}

#[test]
#[ignore = "slow, so left to .ci/run"]
fn a_few_random_circuits_agree_with_plain_ngspice() {
    let tally = campaign([1, 3, 5].into_iter());
    assert!(tally.verdicts.keys().any(|(_, _, verdict)| verdict == "violated"));
}

/// `MCSPICE_SEEDS=FROM..TO` picks other circuits.
#[test]
#[ignore = "a campaign of about 40 minutes of CPU time"]
fn campaign_of_a_hundred_circuits() {
    let seeds = std::env::var("MCSPICE_SEEDS").unwrap_or("0..100".into());
    let (from, to) = seeds.split_once("..").unwrap();
    campaign(from.parse().unwrap()..to.parse().unwrap());
}
