//! The keywords of Verilog that a gate-level netlist must not have.

use super::tokens::Tokens;
use crate::input::InputError;
use crate::netlist::Place;

struct RefusedKeywords {
    /// With spaces between.
    words: &'static str,
    /// What they stand for.
    meaning: &'static str,
    remedy: &'static str,
}

const BEHAVIOURAL: RefusedKeywords = RefusedKeywords {
    words: "always always_ff always_latch always_comb initial reg",
    meaning: "sequential or behavioural code",
    remedy: "synthesise it with Yosys, and write it with `write_verilog -noexpr` or `write_json`",
};

const ELABORATED: RefusedKeywords = RefusedKeywords {
    words: "defparam generate genvar for if case function task integer primitive",
    meaning: "more than a gate-level netlist",
    remedy: "elaborate the design first, for example with Yosys",
};

const SWITCH_LEVEL: RefusedKeywords = RefusedKeywords {
    words: "trireg tri0 tri1 wand wor nmos pmos cmos tran tranif0 tranif1 pullup pulldown",
    meaning: "switch-level logic",
    remedy: "use gates and tri-state drivers, or leave the module empty to make it a black box",
};

impl RefusedKeywords {
    fn error(&self, word: &str, place: &Place) -> InputError {
        place.error(format!("`{word}` is {}", self.meaning), self.remedy)
    }
}

/// Fails if such a keyword comes next.
pub fn refuse_keyword(tokens: &Tokens) -> Result<(), InputError> {
    let word = tokens.keyword();
    for group in [BEHAVIOURAL, ELABORATED, SWITCH_LEVEL] {
        if group.words.split(' ').any(|refused| refused == word) {
            return Err(group.error(word, &tokens.place()));
        }
    }
    Ok(())
}

/// Skips what follows the `initial` at `place` if it only annotates delays, and else refuses it.
pub fn skip_annotation(tokens: &mut Tokens, place: &Place) -> Result<(), InputError> {
    let is_block = tokens.accept("begin");
    while tokens.accept("$sdf_annotate") {
        tokens.skip_past(";")?;
        if !is_block || tokens.accept("end") {
            return Ok(());
        }
    }
    Err(BEHAVIOURAL.error("initial", place))
}
