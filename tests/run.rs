//! `run`, `probe`, `cells`, `compare` and `export` on the generated circuits.

mod common;

use std::collections::HashMap;

use common::{Desk, assert_within, number};

#[test]
fn the_papers_sorter_is_contained_and_its_decks_give_its_figures() {
    let desk = Desk::new();
    let done = desk.run("run --bits 4 --json").exits(0);
    let summary = done.json();
    let folder = "results/paper-4bit";
    assert_eq!(done.stdout, desk.read("results/paper-4bit/summary.json"));
    assert_eq!((&summary["format"], &summary["verdict"]), (&1.into(), &"contained".into()));
    assert_eq!(summary["circuit"]["gates"], 55);
    assert_eq!(summary["logic"]["inputs_checked"], 31 * 31);
    assert_eq!(summary["logic"]["mismatches"], 0);
    assert!(summary["witness"].is_null());
    let containment = &summary["containment"];
    let delay = &summary["delay"];
    assert!(number(&containment["situations"]) > 0.0);
    assert_eq!(containment["situations"], containment["situations_driven"]);
    assert_within(
        desk.measure(folder, &delay["deck"], "delay") * 1e12,
        number(&delay["measured_ps"]),
        0.01,
    );
    assert_within(number(&delay["measured_ps"]), number(&delay["bound_ps"]), 0.1);
    let with_m_ps = number(&delay["with_m_ps"]);
    assert_within(desk.measure(folder, &delay["with_m_deck"], "delay") * 1e12, with_m_ps, 0.01);
    assert_within(with_m_ps, number(&delay["bound_ps"]), 0.2);
    assert!(delay["with_m_transition"].as_str().unwrap().contains('M'));
    for (part, figure, name, scale) in [
        ("containment", "worst_deviation_v", "deviation", 1.0),
        ("cells", "worst_deviation_v", "deviation", 1.0),
        ("energy", "simulated_fj", "energy", 1e15),
        ("held_m", "peak_current_ua", "current", 1e6),
    ] {
        assert_within(
            desk.measure(folder, &summary[part]["deck"], name) * scale,
            number(&summary[part][figure]),
            0.01,
        );
    }
    for plot in ["containment", "closure", "delay", "delay_with_m", "area", "depth", "latch"] {
        let svg = desk.read(&format!("{folder}/{plot}.svg"));
        assert!(svg.contains("<path") && !svg.contains("<text"), "{plot} needs no fonts");
        assert!(
            std::fs::read(desk.path(format!("{folder}/{plot}.png")))
                .unwrap()
                .starts_with(b"\x89PNG")
        );
    }
    assert!(desk.read(&format!("{folder}/report.html")).contains("ngspice-"));
    let again = desk.run("run --bits 4").exits(0);
    let lines: Vec<&str> = again.stdout.lines().collect();
    assert!(lines[0].contains("contained, margin"), "{}", again.stdout);
    assert!(lines[2].starts_with("Note: An M is a metastable bit"), "{}", again.stdout);
    assert!(!summary["notes"].to_string().contains("An M is"), "only the terminal explains");
    assert_eq!(again.simulations().cached, again.simulations().total);
}

#[test]
fn gray_mux_is_violated_and_its_witness_shows_it() {
    let desk = Desk::new();
    let summary =
        desk.run("run --bits 4 --design gray-mux --effort quick --json --out out").exits(1).json();
    assert_eq!(summary["verdict"], "violated");
    assert!(number(&summary["logic"]["mismatches"]) > 0.0);
    assert!(desk.measure("out", &summary["witness"]["deck"], "deviation") > 0.2);
    let input = summary["witness"]["input"].as_str().unwrap();
    desk.run(&format!("probe {input} --design gray-mux")).exits(1);
    desk.run(&format!("probe {input}")).exits(0);
}

#[test]
#[ignore = "slow, so left to .ci/run"]
fn exhaustive_effort_covers_every_pair() {
    let desk = Desk::new();
    let good = desk.run("run --bits 2 --effort exhaustive --json").exits(0).json();
    assert_eq!(good["containment"]["inputs_covered"], 7 * 7);
    assert!(desk.path("results/paper-2bit-exhaustive/pairs.png").exists());
    desk.run("run --bits 2 --effort exhaustive --design gray-mux").exits(1);
    desk.refuses("run --bits 16 --effort exhaustive", &["CPU-hours", "--effort standard"]);
}

#[test]
fn a_tight_band_is_left_in_the_circuit_though_logic_and_cells_hold() {
    let desk = Desk::new();
    let summary = desk.run("run --bits 2 --band 0.005 --json --out out").exits(1).json();
    assert_eq!(summary["logic"]["mismatches"], 0);
    assert!(number(&summary["cells"]["worst_deviation_v"]) < 0.005);
    assert!(desk.measure("out", &summary["witness"]["deck"], "deviation") > 0.005);
}

#[test]
fn one_bit_and_the_low_power_models_work() {
    let summary = Desk::new().run("run --bits 1 --model ptm45lp --json").exits(0).json();
    assert_eq!(
        (&summary["circuit"]["gates"], &summary["conditions"]["vdd_v"]),
        (&2.into(), &1.1.into())
    );
}

#[test]
#[ignore = "slow, so left to .ci/run"]
fn networks_run_and_probe() {
    let desk = Desk::new();
    let summary = desk.run("run --bits 2 --channels 4 --json --out out").exits(0).json();
    assert_eq!(summary["circuit"]["gates"], 65);
    assert_within(
        desk.measure("out", &summary["delay"]["deck"], "delay") * 1e12,
        number(&summary["delay"]["measured_ps"]),
        0.01,
    );
    desk.run("probe 0M M1 1M 00").exits(0);
}

#[test]
fn probe_takes_every_stimulus_and_stable_words() {
    let desk = Desk::new();
    let done =
        desk.run("probe 0m10 0110 --stimulus sweep,edges,oscillation,latch,injection").exits(0);
    assert!(done.stdout.starts_with("sorter on 0M10 0110: "), "{}", done.stdout);
    for stimulus in ["sweep", "edges", "oscillation", "latch-0", "latch-1", "injection"] {
        assert!(done.stdout.contains(&format!("\nUnder {stimulus}: ")), "{}", done.stdout);
    }
    desk.run("probe 01 11").exits(0);
}

#[test]
#[ignore = "slow, so left to .ci/run"]
fn compare_measures_every_row_whatever_the_verdicts() {
    let table = Desk::new().run("compare --bits 2 --effort quick --json").exits(0).json();
    let rows = table["rows"].as_array().unwrap();
    let verdicts: Vec<_> = rows
        .iter()
        .map(|row| format!("{} {}", row["design"], row["verdict"]).replace('"', ""))
        .collect();
    assert_eq!(
        verdicts,
        [
            "paper contained",
            "gray-mux violated",
            "binary violated",
            "fast contained",
            "compact contained"
        ]
    );
    for row in rows {
        assert!(
            ["bits", "channels", "gates", "area_um2", "delay_ps"]
                .iter()
                .all(|key| number(&row[key]) > 0.0)
        );
        assert_eq!(row["network"], "size");
    }
}

#[test]
#[ignore = "slow, so left to .ci/run"]
fn compare_sets_the_papers_gains_beside_its_claim() {
    let desk = Desk::new();
    let done = desk.run("compare --design paper,date17 --bits 2 --effort quick --out out").exits(0);
    assert!(done.stdout.contains("date17 (reconstructed)") && !done.stdout.contains("quoted only"));
    assert!(done.stdout.contains("71.58 %") && done.stdout.contains("48.46 %"));
    assert!(desk.read("out/predecessors.svg").contains("aria-label=\"Delay of the 2-sort\""));
    let summary: serde_json::Value = serde_json::from_str(&desk.read("out/summary.json")).unwrap();
    assert_eq!(summary["rows"][1]["verdict"], "contained");
    assert_eq!(summary["rows"][1]["reconstructed"], true);
    let mut notes = summary["notes"].as_array().unwrap().iter();
    assert!(notes.any(|note| note.as_str().unwrap().starts_with("date17 is reconstructed")));
    let [ours, claim] = [0, 1].map(|row| &summary["gains"][row]);
    // The published areas are 17.486 and 49.42 µm², and the delays 119 and 268 ps.
    assert!((number(&ours["area_saved"]) - 0.646).abs() < 0.005);
    assert!((number(&ours["delay_saved"]) - 0.556).abs() < 0.15);
    assert!(claim["delay_saved"].is_null() && claim["channels"] == 10);

    assert!(
        desk.run("export --design async16 --bits 2 --format blif").stderr.contains("weak evidence")
    );
    let refusal = desk.run("run --design date17 --prefix ripple").exits(2).stderr;
    assert!(refusal.contains("date17 has no prefix tree"), "{refusal}");
}

#[test]
fn the_exported_subcircuit_sorts() {
    let desk = Desk::new();
    desk.write("sorter.sp", desk.run("export --format spice --bits 2").exits(0).stdout);
    // 10 is 3 and 01 is 1, so the smaller word comes out as 01.
    let measures = ".meas dc high max v(a)\n.meas dc low min v(b)";
    desk.write(
        "bench.sp",
        format!(
            "bench\n.include sorter.sp\nv1 s 0 1\nx1 s 0 0 s a b c d s 0 sorter\n\
             .dc v1 1 1.01 0.01\n{measures}\n.end\n"
        ),
    );
    assert!(
        desk.measure(".", &"bench.sp".into(), "high") < 0.01
            && desk.measure(".", &"bench.sp".into(), "low") > 0.99
    );
}

#[test]
fn bad_options_exit_2_with_the_cause() {
    let desk = Desk::new();
    desk.write("file", "");
    for (line, cause) in [
        ("run --bits 0", "from 1 to 64"),
        ("run --bits 65", "from 1 to 64"),
        ("run --bits 2,4", "compare"),
        ("run --channels 33", "from 2 to 32"),
        ("run --vdd 0", "volts"),
        ("run --vdd -1", "volts"),
        ("run --vdd 5", "impossible"),
        ("run --band 0.5", "0.45"),
        ("run --temp -300", "°C"),
        ("run --jobs 0", "from 1"),
        ("run --out file/below", "--out"),
        ("run --cache-dir file/below", "--cache-dir"),
        ("run --name ../up", "letters"),
        ("run --sbatch=--time=5", "--executor slurm"),
        ("run --corner hot", "tt, ss, ff, sf, fs"),
        ("probe 0X10 0110", "'X'"),
        ("probe 0M00 0110", "not a valid string"),
        ("probe 0M10 011", "do not fit"),
        ("probe 0M10", "do not fit"),
        ("probe MM 00 --design binary", "at most one"),
        ("cells --only NOPE", "NOPE"),
        ("export --format blif --with-cells", "--format verilog"),
        ("sweep --vdd 1:0.5", "FROM:TO:STEP"),
        ("sweep --samples 1000000 --temp 0,27", "limit"),
    ] {
        desk.refuses(line, &[cause]);
    }
}

/// At ngspice's default tolerance, one point of this grid comes out 75 mV below ground.
#[test]
fn no_cell_output_lies_beyond_the_rails_at_dc() {
    let desk = Desk::new();
    desk.run("cells --only AOI22_X1 --vdd 0.6 --out out").exits(0);
    let lowest: Vec<f64> =
        desk.rows("out/closure.csv").iter().map(|row| row["low_v"].parse().unwrap()).collect();
    assert_eq!(lowest.len(), 81);
    assert!(lowest.iter().all(|&volts| volts > -1e-4));
}

#[test]
fn completions_and_the_manual_page_know_the_commands_and_their_options() {
    let desk = Desk::new();
    desk.write("complete.sh", desk.run("completions bash").exits(0).stdout);
    let offered = |words: &str| {
        let script = format!(
            ". ./complete.sh; COMP_WORDS=(mcspice {words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - \
             1)); _mcspice mcspice \"${{COMP_WORDS[-1]}}\" \"${{COMP_WORDS[-2]}}\"; echo \
             ${{COMPREPLY[*]}}"
        );
        desk.tool("bash", &["-c", &script])
    };
    assert_eq!(["sw", "i", "run --design pa"].map(offered), ["sweep\n", "\n", "paper\n"]);
    let page = desk.run("man").exits(0).stdout;
    let probe = page.split(".SH ").find(|it| it.starts_with("\"MCSPICE PROBE")).unwrap();
    assert!(probe.contains("stimulus") && !page.contains("INTERNAL"));
}

#[test]
fn the_logic_verdict_comes_before_any_simulation_ends() {
    use std::io::BufRead;
    let desk = Desk::new();
    // Each simulation times out, so nothing but the logic can be behind these lines.
    let mut child = desk.spawn("run --bits 2 --design gray-mux --timeout 0.001");
    let lines = std::io::BufReader::new(child.stderr.take().unwrap()).lines();
    let labels: Vec<String> =
        lines.map(|line| line.unwrap().split(' ').next().unwrap().into()).collect();
    assert_eq!(labels[..2], ["Logic:", "Hazard:"]);
    child.wait_with_output().unwrap();
}

#[test]
fn a_run_in_which_no_gate_sees_an_m_is_no_pass() {
    let desk = Desk::new();
    desk.write(
        "m.v",
        r"module m(input clk, a, b, s, output q);
            assign y = (a & ~s) | (b & s);
            \$_DFF_P_ f (.C(clk), .D(y), .Q(q));
          endmodule",
    );
    let synchronous = desk.run("run --netlist m.v --effort quick").exits(3).stdout;
    assert!(synchronous.contains("no M reaches any gate"), "{synchronous}");
    desk.run("run --netlist m.v --effort quick --async s --fail-fast").exits(1);
}

#[test]
fn the_table_of_noise_shows_no_less_than_the_headline() {
    let desk = Desk::new();
    let summary = desk.run("run --bits 3 --json --out out").exits(0).json();
    let worst = &summary["containment"]["worst_trial"];
    let table = desk.read("out/noise.csv");
    let mut rows = csv::Reader::from_reader(table.as_bytes());
    let rows = rows.deserialize::<HashMap<String, String>>().map(Result::unwrap);
    let measured: Vec<f64> = rows
        .filter(|row| worst["net"] == row["net"])
        .map(|row| row["measured_v"].parse().unwrap())
        .collect();
    assert!(measured[0] >= number(&worst["deviation_v"]), "{measured:?} against {worst}");
}

#[test]
fn a_run_prints_each_layer_once() {
    let done = Desk::new().run("run --bits 1").exits(0);
    let printed = format!("{}{}", done.stdout, done.stderr);
    for label in ["Logic", "Cells", "Situations", "Circuit", "Delay"] {
        let lines = printed.lines().filter(|line| line.starts_with(label));
        assert_eq!(lines.count(), 1, "{label} in {printed}");
    }
}

#[test]
fn fail_fast_stops_at_a_confirmed_violation_and_changes_no_pass() {
    let desk = Desk::new();
    let summary =
        desk.run("run --bits 2 --design gray-mux --fail-fast --json --out out").exits(1).json();
    assert_eq!(summary["witnesses"].as_array().unwrap().len(), 1);
    assert!(desk.measure("out", &summary["witness"]["deck"], "deviation") > 0.2);
    assert!(summary["delay"]["measured_ps"].is_null() && summary["containment"]["trials"] == 0);
    assert!(summary["notes"].to_string().contains("--fail-fast"));
    // Cells keep a band of 1.2 %, and coupling in the circuit does not.
    let narrow = desk.run("run --bits 2 --band 0.012 --fail-fast --json").exits(1).json();
    assert!(narrow["witness"]["layer"] == "circuit" && narrow["latch"]["tau_ps"].is_null());
    let [whole, fast] =
        ["", "--fail-fast"].map(|flag| desk.run(&format!("run --bits 1 --json {flag}")).exits(0));
    assert_eq!(whole.stdout, fast.stdout);
    assert!(
        ["Logic: proved", "Cells: ", "Circuit: ", "Delay: "]
            .iter()
            .all(|it| whole.stderr.contains(it))
    );
}
