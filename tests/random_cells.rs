//! Seeded multi-stage cells with random sizes, against their own netlists and against plain ngspice.

mod common;

use std::collections::BTreeMap;
use std::process::Command;

use common::Desk;
use fastrand::Rng;

const PINS: usize = 3;
const INVERTER: &str = "*\n.subckt INV a y vdd vss\nm1 y a vss vss nmos w=415n l=45n\n\
    m2 y a vdd vdd pmos w=630n l=45n\n.ends\n";

/// A kind of stage.
struct Family {
    inputs: usize,
    function: fn(&[bool]) -> bool,
    /// Each as `polarity drain gate source`, with commas between them.
    transistors: &'static str,
}

/// The first four are complementary.
const FAMILIES: [Family; 7] = [
    Family { inputs: 1, function: |x| !x[0], transistors: "n y a vss,p y a vdd" },
    Family {
        inputs: 2,
        function: |x| !(x[0] & x[1]),
        transistors: "n y a k,n k b vss,p y a vdd,p y b vdd",
    },
    Family {
        inputs: 2,
        function: |x| !(x[0] | x[1]),
        transistors: "n y a vss,n y b vss,p y a k,p k b vdd",
    },
    Family {
        inputs: 3,
        function: |x| !(x[0] | x[1] & x[2]),
        transistors: "n y a vss,n y b k,n k c vss,p y a j,p j b vdd,p j c vdd",
    },
    // Multiplexers of tri-state stages and of transmission gates, and a Schmitt trigger.
    Family {
        inputs: 3,
        function: |x| !x[usize::from(x[2])],
        transistors: "n s c vss,p s c vdd,n y s h,n h a vss,n y c i,n i b vss,\
                      p y c j,p j a vdd,p y s k,p k b vdd",
    },
    Family {
        inputs: 3,
        function: |x| !x[usize::from(x[2])],
        transistors: "n s c vss,p s c vdd,n h a vss,p h a vdd,n i b vss,p i b vdd,\
                      n y s h,p y c h,n y c i,p y s i",
    },
    Family {
        inputs: 1,
        function: |x| !x[0],
        transistors: "n h a vss,n y a h,n vdd y h,p i a vdd,p y a i,p vss y i",
    },
];

struct Stage {
    family: &'static Family,
    /// The net on each input.
    pins: Vec<usize>,
}

/// Nets are numbered: the pins, then one for each stage. The last is the output.
struct RandomCell {
    name: String,
    stages: Vec<Stage>,
}

/// What `cells` says of a cell.
struct Audited {
    cell: RandomCell,
    verdict: String,
    structure: String,
}

impl RandomCell {
    /// Every net is read, and the output is not constant. Few draws are `sound`, so those are asked for.
    fn draw(name: String, families: &'static [Family], sound: bool, rng: &mut Rng) -> RandomCell {
        let count = rng.usize(3..=6);
        loop {
            let stage = |net: usize| {
                let family = rng.choice(families).unwrap();
                let mut pins: Vec<usize> = (0..net).collect();
                rng.shuffle(&mut pins);
                Stage { family, pins: pins[..family.inputs].to_vec() }
            };

            let cell = RandomCell {
                name: name.clone(),
                stages: (PINS..PINS + count).map(stage).collect(),
            };
            let read = |net: usize| cell.stages.iter().any(|stage| stage.pins.contains(&net));
            if (0..PINS + count - 1).all(read)
                && (0..1 << PINS).any(|row| cell.at(row) != cell.at(0))
                && cell.is_sound() == sound
            {
                return cell;
            }
        }
    }

    /// In three values, stage by stage: the pins in the mask `free` are M, and the others have `row`.
    fn ternary(&self, free: usize, row: usize) -> Option<bool> {
        let mut values: Vec<_> =
            (0..PINS).map(|pin| (free >> pin & 1 == 0).then_some(row >> pin & 1 == 1)).collect();
        for Stage { family, pins } in &self.stages {
            let resolved = |choice: usize| {
                let bits = pins
                    .iter()
                    .enumerate()
                    .map(|(at, &net)| values[net].unwrap_or(choice >> at & 1 == 1));
                (family.function)(&bits.collect::<Vec<_>>())
            };
            let first = resolved(0);
            let is_stable = (1..8).all(|choice| resolved(choice) == first);
            values.push(is_stable.then_some(first));
        }
        values[values.len() - 1]
    }

    fn at(&self, row: usize) -> bool {
        self.ternary(0, row).unwrap()
    }

    /// The widest patterns that hold an M and have a stable closure, as `(free, row)`.
    fn masked(&self) -> Vec<(usize, usize)> {
        let rows = |free: usize, row: usize| {
            (0..1 << PINS).filter(move |other| other & !free == row & !free)
        };
        let stable =
            |free: usize, row: usize| rows(free, row).all(|it| self.at(it) == self.at(row));
        let widest = |&(free, row): &(usize, usize)| {
            row & free == 0
                && stable(free, row)
                && (0..PINS).all(|pin| free >> pin & 1 == 1 || !stable(free | 1 << pin, row))
        };
        (1..1 << PINS)
            .flat_map(|free| (0..1 << PINS).map(move |row| (free, row)))
            .filter(widest)
            .collect()
    }

    fn is_sound(&self) -> bool {
        self.masked().into_iter().all(|(free, row)| self.ternary(free, row).is_some())
    }

    /// A subcircuit for each stage, and one for the whole.
    fn spice(&self, rng: &mut Rng) -> String {
        let mut text = String::new();
        let mut calls = String::new();
        for (index, Stage { family, pins }) in self.stages.iter().enumerate() {
            text += &format!(
                ".subckt {}_{index} {} y vdd vss\n",
                self.name,
                ["a", "b", "c"][..family.inputs].join(" ")
            );
            for (number, transistor) in family.transistors.split(',').enumerate() {
                let (polarity, nodes) = transistor.split_once(' ').unwrap();
                let bulk = if polarity == "n" { "vss" } else { "vdd" };
                text += &format!(
                    "m{number} {nodes} {bulk} {polarity}mos w={}n l=45n\n",
                    rng.usize(120..900)
                );
            }
            text += ".ends\n";
            let nets: String =
                pins.iter().chain([&(PINS + index)]).map(|net| format!("n{net} ")).collect();
            calls += &format!("x{index} {nets}vdd vss {}_{index}\n", self.name);
        }
        format!(
            "{text}.subckt {} n0 n1 n2 n{} vdd vss\n{calls}.ends\n",
            self.name,
            PINS + self.stages.len() - 1
        )
    }

    fn verilog(&self) -> String {
        let mut text =
            format!("module m(input n0, n1, n2, output n{});\n", PINS + self.stages.len() - 1);
        for (index, Stage { pins, .. }) in self.stages.iter().enumerate() {
            let pins: String = pins
                .iter()
                .zip(["a", "b", "c"])
                .map(|(net, pin)| format!(".{pin}(n{net}), "))
                .collect();
            text += &format!("{}_{index} g{index}({pins}.y(n{}));\n", self.name, PINS + index);
        }
        text + "endmodule\n"
    }
}

/// Writes `count` cells to `all.sp`, each from so many `families`. Gives their verdicts and structures.
fn audit(desk: &Desk, count: usize, families: fn(usize) -> usize) -> Vec<Audited> {
    let mut rng = Rng::with_seed(10);
    let cells: Vec<_> = (0..count)
        .map(|at| {
            RandomCell::draw(format!("R{at}"), &FAMILIES[..families(at)], at % 2 == 0, &mut rng)
        })
        .collect();
    desk.write(
        "all.sp",
        cells.iter().fold(INVERTER.to_string(), |text, cell| text + &cell.spice(&mut rng)),
    );
    let names: Vec<&str> = cells.iter().map(|cell| &*cell.name).collect();
    let summary =
        desk.run(&format!("cells --cells all.sp --only {} --json", names.join(","))).json();
    let judged = |cell: RandomCell| {
        let row = summary["cells"].as_array().unwrap().iter().find(|row| row["cell"] == *cell.name);
        let [verdict, structure] = ["verdict", "structure"]
            .map(|key| row.map_or("unjudged", |row| row[key].as_str().unwrap()).into());
        Audited { cell, verdict, structure }
    };
    cells.into_iter().map(judged).collect()
}

#[test]
fn a_subcircuit_is_contained_exactly_if_its_stages_are_as_a_netlist() {
    let desk = Desk::new();
    for Audited { cell, verdict, .. } in audit(&desk, 8, |_| 4) {
        desk.write("m.v", cell.verilog());
        desk.run("check --netlist m.v --cells all.sp --max-m 3").exits(i32::from(!cell.is_sound()));
        assert_eq!(verdict == "contained", cell.is_sound(), "{verdict}: {}", cell.verilog());
    }
}

/// The furthest that plain ngspice gets the output from `value`, while the pins in the mask `free` move
/// and the others have `row`: dense DC sweeps up and down, and edges of three speeds.
fn plain_deviation_v(desk: &Desk, cell: &RandomCell, free: usize, row: usize, value: bool) -> f64 {
    let ms: Vec<usize> = (0..PINS).filter(|pin| free >> pin & 1 == 1).collect();
    let report = format!("let off = vecmax(abs(v(y) - {}))\nprint off\n", u8::from(value));
    let sources: String =
        (0..PINS).map(|pin| format!("v{pin} p{pin} 0 {}\n", row >> pin & 1)).collect();
    let mut script = String::new();
    for (&pin, &other) in ms.iter().zip(ms.iter().rev()) {
        let (step, outer) = if pin == other {
            (0.001, String::new())
        } else {
            (0.01, format!("v{other} 0 1 0.05"))
        };
        script += &format!(
            "dc v{pin} 0 1 {step} {outer}\n{report}dc v{pin} 1 0 -{step} {outer}\n{report}"
        );
    }
    for edge in [20e-12, 1e-9, 1e-6] {
        let phase: f64 = 1.3 * edge + 200e-12;
        // Two pins go through all four corners, one way and then the other, and then both at once.
        for (&pin, levels) in
            ms.iter().zip([[1, 1, 0, 0, 0, 1, 1, 0, 1, 0], [0, 1, 1, 0, 1, 1, 0, 0, 1, 0]])
        {
            let corner = |at: usize| {
                let start = (at as f64 + 0.1) * phase;
                let before = if at == 0 { 0 } else { levels[at - 1] };
                format!("{start:e} {before} {:e} {} ", start + edge, levels[at])
            };
            script += &format!(
                "alter @v{pin}[pwl] = [ 0 0 {}]\n",
                (0..10).map(corner).collect::<String>()
            );
        }
        script +=
            &format!("tran {:e} {:e}\n{report}", phase / 60.0, phase * [2.1, 10.1][ms.len() - 1]);
    }
    let deck = format!(
        "plain\n.include {}/cells/ptm45hp.sp\n.include {}.sp\nvdd vdd 0 1\n\
         {sources}x p0 p1 p2 y vdd 0 {}\nc y 0 2f\n.options reltol=1e-5 chgtol=1e-16\n.control\n\
         set num_threads=1\n{script}quit\n.endc\n.end\n",
        env!("CARGO_MANIFEST_DIR"),
        cell.name,
        cell.name
    );
    desk.write("plain.cir", deck);
    let printed = Command::new("ngspice")
        .args(["-b", "plain.cir"])
        .current_dir(desk.path(""))
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&printed.stdout);
    let figures: Vec<f64> =
        printed.lines().filter_map(|line| line.strip_prefix("off = ")?.parse().ok()).collect();
    assert_eq!(figures.len(), 2 * ms.len() + 3, "{}: {printed}", cell.name);
    figures.into_iter().fold(0.0, f64::max)
}

fn plain_search(desk: &Desk, cell: &RandomCell) -> f64 {
    let each = cell
        .masked()
        .into_iter()
        .map(|(free, row)| plain_deviation_v(desk, cell, free, row, cell.at(row)));
    each.fold(0.0, f64::max)
}

#[test]
#[ignore = "a campaign of about 25 minutes of CPU time"]
fn plain_ngspice_finds_no_violation_in_any_contained_cell() {
    let desk = Desk::new();
    let mut tally = BTreeMap::new();
    for Audited { cell, verdict, structure } in
        audit(&desk, 300, |at| [4, 4, 6, 4, 4, 6, 6, 4, 6, 4, 4, 4, 6, 4, 7][at % 15])
    {
        let all = desk.read("all.sp");
        let own = all
            .split_inclusive(".ends\n")
            .filter(|text| text.split([' ', '_']).nth(1) == Some(&cell.name));
        desk.write(&format!("{}.sp", cell.name), own.collect::<String>());
        // Of the others, every tenth shows that the search has teeth.
        let searched = verdict == "contained" || cell.name.ends_with('1');
        let fails = searched.then(|| plain_search(&desk, &cell) > 0.2);
        *tally.entry((verdict, structure, fails)).or_insert(0) += 1;
    }
    println!("Verdict, structure, and whether plain ngspice leaves the band: {tally:?}");
    assert!(
        tally.keys().any(|(verdict, _, fails)| verdict == "violated" && *fails == Some(true)),
        "the search has teeth"
    );
    assert!(tally.keys().any(|(verdict, _, _)| verdict == "contained"));
    assert!(
        !tally.keys().any(|(verdict, _, fails)| verdict == "contained" && *fails != Some(false))
    );
}
