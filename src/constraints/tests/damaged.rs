//! A damaged file gives an error or a result, and never a panic or a stall.

use fastrand::Rng;

use super::{ALL_TIMED, Assumptions, SMALL, TestChip};
use crate::proof::Problem;

const ROUNDS: usize = 150;
const SCRIPT: &str = r#"
set period [expr {2 * 5.0}]
create_clock -name B -period $period -add [get_ports {a b}]
create_generated_clock -name G -source a -master_clock A -divide_by 2 [get_pins u/c]
proc apart {args} { set_clock_groups -asynchronous {*}$args }
apart -group [get_clocks -include_generated_clocks A] \
      -group "B"
foreach port [lsearch -all -inline -not [all_inputs] [get_ports i]] {
    if {[get_property $port direction] eq "input"} { set_input_delay -max 1 -clock G -add_delay $port }
}
set_false_path -from [list A j[0]] -through [get_pins -of [get_cells sec*]] -to [all_registers]
set_max_delay 2 -ignore_clock_latency -to [get_cells -hier -filter {is_sequential && name == r}]
set_case_analysis 1 both/A1; set_disable_timing -from A -to Z first
"#;
const SPLINTERS: &str = "{ } [ ] \" \\ $ ; # * ? - \n é \u{1F600} <pin:99999> <clock:1> <cell:0> <net:2> \
    <port:0> -from -to -through -group -source -add -filter -of {} u/q A G o return break";

fn damage(rng: &mut Rng) -> Vec<u8> {
    let whole = format!("{ALL_TIMED}{SCRIPT}");
    let mut words: Vec<&str> = whole.split(' ').collect();
    let splinters: Vec<&str> = SPLINTERS.split(' ').collect();
    for _ in 0..rng.usize(1..4) {
        let [at, other] = [(); 2].map(|()| rng.usize(..words.len()));
        match rng.u8(..4) {
            0 => _ = words.remove(at),
            1 => words.swap(at, other),
            2 => words[at] = splinters[rng.usize(..splinters.len())],
            _ => words.insert(at, splinters[rng.usize(..splinters.len())]),
        }
    }
    let mut bytes = words.join(" ").into_bytes();
    let at = rng.usize(..bytes.len());
    match rng.u8(..8) {
        0 => bytes.truncate(at),
        1 => bytes[at] = rng.u8(..),
        _ => {}
    }
    bytes
}

#[test]
fn damaged_files_end_in_an_error_or_a_result() {
    let design = TestChip::new(SMALL);
    assert!(design.constraints(&format!("{ALL_TIMED}{SCRIPT}")).are_complete());
    let mut rng = Rng::with_seed(1);
    let mut refused = 0;
    let mut doubted = 0;
    let mut understood = 0;
    for _ in 0..ROUNDS {
        let sdc = Some(design.write("design.sdc", damage(&mut rng)));
        match Problem::new(design.chip.clone(), &Assumptions { sdc, ..Default::default() }, &[]) {
            Err(error) => {
                assert!(error.file.is_some() && !error.cause.contains("limit"), "{error}");
                refused += 1;
            }
            Ok(problem) if problem.setup.are_complete => understood += 1,
            Ok(_) => doubted += 1,
        }
    }
    assert!(refused > 0 && doubted > 0 && understood > 0, "{refused} {doubted} {understood}");
}
