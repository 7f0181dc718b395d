//! Nets whose noise depends on when their aggressors switch, and how fast.

use crate::common::{Desk, number};
use crate::netlist::{Netlist, word};
use crate::plain::{self, SHARP_PS};
use crate::{desk_with, violated};

/// An enable line on input 0, after which the caller adds the rest.
fn enabled(inputs: usize) -> (Netlist, usize) {
    let mut netlist = Netlist::new(inputs);
    let enable = netlist.add("INV_X1", &[0]);
    (netlist, enable)
}

fn read_by(netlist: &mut Netlist, readers: usize, pins: [usize; 2]) {
    for _ in 0..readers {
        netlist.add("NOR2_X2", &pins);
    }
}

#[test]
fn the_side_inputs_that_make_an_edge_fastest_are_found() {
    let (mut netlist, enable) = enabled(4);
    let moving = netlist.add("AOI21_X2", &[1, 2, 3]);
    read_by(&mut netlist, 5, [enable, moving]);
    violated(&desk_with(&netlist), "run --fail-fast", enable);
}

#[test]
#[ignore = "slow, so left to .ci/run"]
fn two_ms_that_meet_before_the_readers_switch_together() {
    let (mut netlist, enable) = enabled(4);
    let moving = netlist.add("NAND2_X1", &[1, 2]);
    read_by(&mut netlist, 5, [enable, moving]);
    netlist.add("NAND2_X1", &[enable, 3]);
    violated(&desk_with(&netlist), "run --max-m 2 --fail-fast", enable);
}

#[test]
fn the_choice_of_paths_on_which_two_groups_arrive_together_is_found() {
    let (mut netlist, enable) = enabled(4);
    let middle = (0..4).fold(1, |net, _| netlist.add("BUF_X1", &[net]));
    let last = (0..4).fold(middle, |net, _| netlist.add("BUF_X1", &[net]));
    for pins in [[1, middle, 2], [middle, last, 3]] {
        let chosen = netlist.add("MUX2_X1", &pins);
        let moving = netlist.add("INV_X2", &[chosen]);
        read_by(&mut netlist, 3, [enable, moving]);
    }
    let summary = violated(&desk_with(&netlist), "run --fail-fast", enable);
    assert!(summary["witness"]["input"].as_str().unwrap().ends_with("M10"));
}

#[test]
fn a_reader_that_switches_against_the_others_is_also_kept_still() {
    let (mut netlist, enable) = enabled(3);
    let against = netlist.add("NAND2_X1", &[1, 2]);
    let along = netlist.add("BUF_X2", &[1]);
    read_by(&mut netlist, 4, [enable, along]);
    read_by(&mut netlist, 2, [enable, against]);
    let desk = desk_with(&netlist);
    let [still_v, opposed_v] =
        ["1M0", "1M1"].map(|it| plain::deviations(&desk, &netlist, &word(it), SHARP_PS)[enable]);
    assert!(opposed_v < 0.9 * still_v, "{opposed_v} {still_v}");
    violated(&desk, &format!("run --fail-fast --band {}", 0.95 * still_v), enable);
}

#[test]
fn a_pulse_lines_its_second_edge_up_with_its_delayed_first() {
    let (mut netlist, enable) = enabled(2);
    let late = (0..2).fold(1, |net, _| netlist.add("BUF_X1", &[net]));
    let inverse = netlist.add("INV_X4", &[late]);
    for moving in [1, inverse] {
        read_by(&mut netlist, 2, [enable, moving]);
    }
    violated(&desk_with(&netlist), "run --fail-fast", enable);
}

#[test]
fn a_burst_lines_up_the_peaks_that_one_edge_has_at_two_taps() {
    let (mut netlist, enable) = enabled(2);
    let late = (0..6).fold(1, |net, _| netlist.add("BUF_X1", &[net]));
    let inverse = netlist.add("INV_X2", &[late]);
    let copy = netlist.add("INV_X4", &[inverse]);
    for moving in [1, copy] {
        read_by(&mut netlist, 2, [enable, moving]);
    }
    violated(&desk_with(&netlist), "run --fail-fast", enable);
}

#[test]
fn two_ms_pulse_together() {
    let (mut netlist, enable) = enabled(3);
    for input in [1, 2] {
        let late = (0..2).fold(input, |net, _| netlist.add("BUF_X1", &[net]));
        let inverse = netlist.add("INV_X4", &[late]);
        for moving in [input, inverse] {
            read_by(&mut netlist, 1, [enable, moving]);
        }
    }
    violated(&desk_with(&netlist), "run --max-m 2 --fail-fast", enable);
}

#[test]
fn a_simulated_net_passes_only_with_a_reserve_and_says_what_it_rests_on() {
    let (mut netlist, enable) = enabled(2);
    let slow = netlist.add("INV_WEAK", &[1]);
    read_by(&mut netlist, 4, [enable, slow]);
    let desk = desk_with(&netlist);
    let line = "run --netlist noisy.v --cells cells.sp --json --out out";
    let summary = desk.run(line).exits(0).json();
    assert!(summary["notes"].to_string().contains("pass by simulation"));
    let band = 1.07 * number(&summary["containment"]["worst_deviation_v"]);
    let summary = desk.run(&format!("{line} --band {band}")).exits(3).json();
    assert!(summary["doubts"][0]["cause"].as_str().unwrap().contains(&format!("w{enable}")));
}

#[test]
fn an_estimate_counts_the_charge_that_an_earlier_edge_left_in_a_cell() {
    let (mut netlist, enable) = enabled(2);
    for _ in 0..8 {
        netlist.add("XNOR2_X1", &[1, enable]);
    }
    let desk = desk_with(&netlist);
    desk.run("run --netlist noisy.v --effort quick --out out").exits(0);
    let rows = desk.rows("out/noise.csv");
    let row = rows.iter().find(|row| row["net"] == format!("w{enable}")).unwrap();
    let plain_v = plain::deviations(&desk, &netlist, &word("0M"), SHARP_PS)[enable];
    assert!(row["estimate_v"].parse::<f64>().unwrap() > plain_v, "{plain_v}: {row:?}");
}

#[test]
fn two_ms_switch_with_skews() {
    // Each M reaches the weak net's readers by a path of another length.
    let mut netlist = Netlist::new(3);
    let weak = netlist.add("INV_WEAK", &[2]);
    let late = (0..6).fold(1, |net, _| netlist.add("INV_X2", &[net]));
    let early = netlist.add("INV_X2", &[0]);
    for moving in [late, early] {
        netlist.add("NAND2_X1", &[weak, moving]);
    }
    let desk = desk_with(&netlist);
    let unskewed = "probe MM0 --netlist noisy.v --cells cells.sp --max-m 2 --stimulus edges --json";
    let unskewed_v = 0.2 - number(&desk.run(unskewed).exits(0).json()["margin_v"]);
    let summary = violated(&desk, &format!("run --max-m 2 --band {}", 1.3 * unskewed_v), weak);
    assert!(summary["witness"]["input"].as_str().unwrap().starts_with("MM"));
}

#[test]
#[ignore = "slow, so left to .ci/run"]
fn the_margin_of_a_sorter_counts_two_skewed_ms() {
    let summary = Desk::new().run("run --design compact --bits 4 --json").exits(0).json();
    // Plain ngspice, on 00M1 00M1 with the Ms opposed and one FO4 apart.
    assert!(number(&summary["containment"]["worst_deviation_v"]) > 0.097);
}

#[test]
#[ignore = "slow, so left to .ci/run"]
fn a_reader_gets_the_sharp_edge_of_its_fastest_path() {
    for is_sharp_first in [false, true] {
        let [sharp, slow] = if is_sharp_first { [1, 2] } else { [2, 1] };
        let mut netlist = Netlist::new(3);
        let weak = netlist.add("INV_X1", &[0]);
        let lazy = netlist.add("INV_WEAK", &[slow]);
        netlist.add("INV_X8", &[lazy]);
        let either = netlist.add("NAND2_X4", &[lazy, sharp]);
        netlist.add("NAND2_X4", &[weak, either]);
        let desk = desk_with(&netlist);
        let on = |moving: usize| {
            let levels = ['0', '1'].map(|level| {
                let symbol = |net| {
                    if net == moving {
                        'M'
                    } else if net == sharp {
                        '1'
                    } else {
                        '0'
                    }
                };
                word(&[level, symbol(1), symbol(2)].iter().collect::<String>())
            });
            let each =
                levels.map(|input| plain::deviations(&desk, &netlist, &input, SHARP_PS)[weak]);
            each[0].max(each[1])
        };
        let band = 0.9 * on(sharp);
        assert!(on(slow) < 0.8 * band, "{} {band}", on(slow));
        desk.run(&format!("run --netlist noisy.v --cells cells.sp --band {band} --fail-fast"))
            .exits(1);
    }
}

/// An edge meets the readers one by one, and an oscillation several at once.
#[test]
#[ignore = "slow, so left to .ci/run"]
fn readers_on_the_taps_of_a_delay_line_get_the_oscillation() {
    let mut netlist = Netlist::new(2);
    let weak = netlist.add("INV_X1", &[0]);
    let mut line = 1;
    for gap in [2, 8, 8, 10, 12, 20] {
        line = (1..gap).fold(line, |net, _| netlist.add("INV_X2", &[net]));
        line = netlist.add("INV_X4", &[line]);
        netlist.add("NOR2_X4", &[weak, line]);
    }
    let desk = desk_with(&netlist);
    assert!(plain::deviations(&desk, &netlist, &word("1M"), SHARP_PS)[weak] < 0.2);
    let summary = violated(&desk, "run --fail-fast", weak);
    assert!(summary["witness"]["cause"].as_str().unwrap().ends_with("oscillation"));
}
