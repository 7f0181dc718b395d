use super::cells::{EXTRACTED, NAND, drawn};
use super::models::KIT;
use super::*;

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| line(index) + "\n").collect()
}

#[test]
fn limits_on_cells_are_enforced() {
    let many = lines(5001, |i| format!(".subckt c{i}\n.ends"));
    assert_refused(with_cells(&many), "more than 5000 subcircuits");
    let calls = |i: usize| lines(8, |_| format!("x{} c{}", "_".repeat(4000), i + 1));
    let explosive = lines(9, |i| format!(".subckt c{i}\n{}.ends", calls(i))) + ".subckt c9\n.ends";
    assert_refused(with_cells(&explosive), "the hierarchy expands to over 64 MiB");
    assert_refused(
        with_cells(&drawn("c a y", &["n y a vss"; 513].join(", "))),
        "over 512 transistors",
    );
    let pins = lines(65, |i| format!("p{i}")).replace('\n', " ");
    assert_refused(with_cells(&drawn(&format!("c {pins}"), "n p0 p1 vss")), "over 64 pins");
}

#[test]
fn limits_on_includes_and_expressions_are_enforced() {
    let sections = |count: usize, calls: usize| {
        let call = |i: usize| format!(".lib m.sp s{}\n", i + 1).repeat(calls);
        lines(count, |i| format!(".lib s{i}\n{}.endl", call(i))) + &format!(".lib s{count}\n.endl")
    };
    assert_refused(with_models(&sections(17, 1)), "includes nest more than 16 deep");
    assert_refused(with_models(&sections(15, 4)), "more than 4096 includes");
    assert_refused(with_models(&sections(2000, 0)), "more than 2000 sections");
    for opener in ["(", "-", "1?1:", "abs("] {
        let deep = format!(".model n nmos vto={}1", opener.repeat(50_000));
        assert_refused(with_models(&deep), "nests more than 100 deep");
    }
    let doubling = lines(40, |i| format!(".param f{i}(x)='f{0}(x)+f{0}(x)'", i + 1));
    let text = doubling + ".param f40(x)=x\n.model n nmos vto=f0(1)";
    assert_refused(with_models(&text), "the expressions take too long");
}

fn mutated(text: &str, random: &mut fastrand::Rng) -> String {
    let extras = [
        "\n", "\n+", "(", ")", "'", "{", "=", "µ", "1e308", "1e-320", "-", "0", "$", "m=", ".ends",
        ".lib",
    ];
    let mut words: Vec<&str> = text.split_inclusive([' ', '\n', '=']).collect();
    for _ in 0..random.usize(1..4) {
        let [at, other] = [0; 2].map(|_| random.usize(..words.len()));
        match random.u8(..4) {
            0 => drop(words.remove(at)),
            1 => words.swap(at, other),
            2 => words[at] = words[other],
            _ => words.insert(at, extras[other % extras.len()]),
        }
    }
    words.concat()
}

#[test]
fn mutated_files_are_refused_or_give_clean_decks() {
    let mut random = fastrand::Rng::with_seed(6);
    let cells = format!("{EXTRACTED}{}", NAND.replace(".ends", "*.EQN y=!(a*b)\n.ends"));
    let mut accepted = 0;
    for round in 0..2000 {
        let loaded = match round % 2 {
            0 => with_both(&mutated(KIT, &mut random), &cells),
            _ => with_both(KIT, &mutated(&cells, &mut random)),
        };
        let Ok(technology) = loaded else { continue };
        accepted += 1;
        for cell in &technology.library.cells {
            let deck = deck(&technology, &cell.name);
            assert!(
                deck.chars().all(|c| c.is_ascii_alphanumeric() || " \n=.+-_".contains(c)),
                "{deck}"
            );
            assert!(!deck.contains("=inf") && !deck.contains("=NaN"), "{deck}");
            for pattern in cell.outputs[0].function.patterns() {
                assert!(cell.node_values(&pattern).iter().all(|(node, _)| deck.contains(node)));
            }
        }
    }
    assert!((200..1800).contains(&accepted), "{accepted}");
}
