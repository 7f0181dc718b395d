//! Which commands there are, and what carries out each.

use super::arguments::{Arguments, CommandRefusal};
use super::objects::ObjectClass;
use super::reader::{LIBRARY_OBJECT, SdcReader};
use crate::netlist::Direction;

/// Gives a command's result.
type Handler = fn(&mut SdcReader, &[String]) -> Result<String, CommandRefusal>;

/// Commands that cannot change whether a set-up is timed.
const HARMLESS: &str = "puts echo flush set_time_unit set_load_unit \
    set_time_format set_load set_drive set_driving_cell set_input_transition set_fanout_load \
    set_port_fanout_number set_resistance set_clock_transition set_clock_uncertainty \
    set_clock_latency set_input_jitter set_system_jitter derive_clock_uncertainty \
    set_propagated_clock unset_propagated_clock remove_propagated_clock unset_clock_latency \
    unset_clock_transition unset_clock_uncertainty set_clock_gating_check set_data_check \
    set_ideal_network set_ideal_net set_ideal_latency set_ideal_transition set_timing_derate \
    unset_timing_derate set_operating_conditions set_pvt set_voltage create_voltage_area \
    set_level_shifter_strategy set_level_shifter_threshold set_wire_load_model set_wire_load_mode \
    set_wire_load_min_block_size set_wire_load_selection_group set_max_transition set_max_fanout \
    set_max_capacitance set_min_capacitance set_max_area set_max_dynamic_power \
    set_max_leakage_power set_max_time_borrow set_min_pulse_width set_bus_skew set_max_skew \
    set_fix_hold set_critical_range set_dont_touch set_dont_touch_network set_dont_use \
    set_dont_retime set_size_only set_switching_activity set_power_activity set_property group_path";

/// Each row has the names of one command, and its handler.
const HANDLERS: &[(&str, Handler)] = &[
    (HARMLESS, |_, _| Ok(String::new())),
    ("set_units set_cmd_units", |reader, words| {
        reader.set_units(words);
        Ok(String::new())
    }),
    ("current_design", |reader, _| Ok(reader.chip.logic.name.clone())),
    ("current_instance", |_, words| done(only(words, &["", "."], "it works at the top level"))),
    ("set_hierarchy_separator", |_, words| done(only(words, &["/", "."], "it takes / or ."))),
    ("get_ports get_port", |reader, words| reader.get(ObjectClass::Port, words)),
    ("get_pins get_pin", |reader, words| reader.get(ObjectClass::Pin, words)),
    ("get_cells get_cell", |reader, words| reader.get(ObjectClass::Cell, words)),
    ("get_nets get_net", |reader, words| reader.get(ObjectClass::Net, words)),
    ("get_clocks get_clock", |reader, words| reader.get(ObjectClass::Clock, words)),
    ("get_libs get_lib_cells get_lib_cell get_lib_pins get_lib_pin", |_, _| {
        Ok(LIBRARY_OBJECT.into())
    }),
    ("all_inputs", |reader, words| reader.all_ports(Direction::Input, words)),
    ("all_outputs", |reader, words| reader.all_ports(Direction::Output, words)),
    ("all_clocks", |reader, _| reader.all_clocks()),
    ("all_registers", |reader, words| reader.all_registers(words)),
    ("add_to_collection", |reader, words| reader.add_to_collection(words)),
    ("remove_from_collection delete_from_list", |reader, words| {
        reader.remove_from_collection(words)
    }),
    ("filter_collection", |reader, words| reader.filter_collection(words)),
    ("get_property get_attribute", |reader, words| reader.get_property(words)),
    ("get_name", |reader, words| reader.properties(&words.join(" "), "name")),
    ("get_full_name get_object_name", |reader, words| {
        reader.properties(&words.join(" "), "full_name")
    }),
    ("create_clock", |reader, words| done(reader.create_clock(words))),
    ("create_generated_clock", |reader, words| done(reader.create_generated_clock(words))),
    ("set_clock_groups", |reader, words| done(reader.set_clock_groups(words))),
    ("set_sense set_clock_sense", |_, words| done(keeps_clocks(words))),
    ("set_input_delay", |reader, words| done(reader.set_delay(Direction::Input, words))),
    ("set_output_delay", |reader, words| done(reader.set_delay(Direction::Output, words))),
    ("unset_input_delay remove_input_delay", |reader, words| {
        done(reader.unset_delay(Direction::Input, words))
    }),
    ("unset_output_delay remove_output_delay", |reader, words| {
        done(reader.unset_delay(Direction::Output, words))
    }),
    ("set_false_path", |reader, words| done(reader.set_false_path(words))),
    ("set_max_delay", |reader, words| done(reader.set_max_delay(words))),
    ("set_min_delay", |reader, words| done(reader.set_min_delay(words))),
    ("set_multicycle_path", |reader, _| {
        reader.remarks.multicycle_paths.insert(reader.place.brief());
        Ok(String::new())
    }),
    ("set_disable_timing", |reader, words| done(reader.set_disable_timing(words))),
    ("unset_path_exceptions reset_path unset_disable_timing remove_disable_timing", |reader, _| {
        reader.remarks.resets.insert(reader.place.brief());
        Ok(String::new())
    }),
    ("set_case_analysis", |reader, words| done(reader.set_case_analysis(words))),
    ("set_logic_zero", |reader, words| done(reader.hold(&words.join(" "), false))),
    ("set_logic_one", |reader, words| done(reader.hold(&words.join(" "), true))),
    ("unset_case_analysis remove_case_analysis", |reader, words| {
        done(reader.unset_case_analysis(words))
    }),
    ("source read_sdc", |_, _| Err("no other file is read; join the files into one".into())),
];

/// The result of a command that has none.
fn done(outcome: Result<(), CommandRefusal>) -> Result<String, CommandRefusal> {
    outcome.map(|()| String::new())
}

fn only(words: &[String], allowed: &[&str], refusal: &str) -> Result<(), CommandRefusal> {
    let is_allowed = words.iter().all(|word| allowed.contains(&word.as_str()));
    if is_allowed { Ok(()) } else { Err(refusal.into()) }
}

/// Any option that stops a clock is left out, and so refused.
fn keeps_clocks(words: &[String]) -> Result<(), CommandRefusal> {
    Arguments::parse(words, "-type= -positive -negative -pulse= -clocks=").map(drop)
}

pub fn names() -> Vec<&'static str> {
    HANDLERS.iter().flat_map(|(names, _)| names.split_whitespace()).collect()
}

pub fn is_known(name: &str) -> bool {
    handler(name).is_some()
}

/// Whether it finds objects or reads their properties.
pub fn is_query(name: &str) -> bool {
    name.starts_with("get_") || name.ends_with("_collection") || name == "delete_from_list"
}

pub fn is_harmless(name: &str) -> bool {
    HARMLESS.split_whitespace().any(|harmless| harmless == name)
}

/// Whether the name is that of a command that changes constraints, and not of a query.
pub fn may_constrain(name: &str) -> bool {
    let verbs = ["set_", "unset_", "create_", "source", "read_"];
    verbs.iter().any(|verb| name.starts_with(verb)) && !is_harmless(name)
}

fn handler(name: &str) -> Option<Handler> {
    let row = HANDLERS.iter().find(|(names, _)| names.split_whitespace().any(|it| it == name));
    row.map(|&(_, handler)| handler)
}

pub fn call(
    reader: &mut SdcReader,
    name: &str,
    words: &[String],
) -> Result<String, CommandRefusal> {
    match handler(name) {
        Some(handler) => handler(reader, words),
        None => Err("this command is not supported".into()),
    }
}
