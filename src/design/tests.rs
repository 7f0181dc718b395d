use super::*;
use crate::logic::Trit;
use crate::logic::gray::{valid_count, valid_string};
use crate::netlist::Kind;

/// Whether the valid strings of these ranks come out in order.
fn sorts(netlist: &Netlist, bits: usize, ranks: &[u128]) -> bool {
    let words = |ranks: &[u128]| -> Vec<Trit> {
        ranks.iter().flat_map(|&rank| valid_string(bits, rank)).collect()
    };
    let values = netlist.evaluate(&words(ranks));
    let mut sorted = ranks.to_vec();
    sorted.sort();
    netlist.output_nets().iter().map(|&net| values[net]).eq(words(&sorted))
}

fn pairs(bits: usize) -> impl Iterator<Item = [u128; 2]> {
    (0..valid_count(bits)).flat_map(move |g| (0..valid_count(bits)).map(move |h| [g, h]))
}

/// Random pairs of ranks at every scale of distance, so that each bit gets to decide.
fn close_pairs(bits: usize) -> impl Iterator<Item = [u128; 2]> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..2000).map(move |_| {
        let g = random.u128(..valid_count(bits));
        let scale = random.usize(..=bits);
        [g, (g ^ random.u128(..2 << scale)) % valid_count(bits)]
    })
}

#[test]
fn the_papers_circuits_have_the_published_gate_counts() {
    use Objective::*;
    let networks = [(2, Size), (4, Size), (7, Size), (10, Size), (10, Depth)];
    for (bits, published) in [
        (2, [13, 65, 208, 377, 403]),
        (4, [55, 275, 880, 1595, 1705]),
        (8, [169, 845, 2704, 4901, 5239]),
        (16, [407, 2035, 6512, 11803, 12617]),
    ] {
        let two_sort = comparator(Design::Paper, bits, None);
        let gates = |(channels, goal)| Network::new(channels, goal).assemble(&two_sort).gates.len();
        assert_eq!(networks.map(gates), published);
    }
}

/// Gates without the constants, as the paper counts them.
fn gates(netlist: &Netlist) -> usize {
    netlist.gates.iter().filter(|gate| !gate.inputs.is_empty()).count()
}

#[test]
fn the_earlier_sorters_sort_every_valid_pair() {
    for design in [Design::Date17, Design::Async16] {
        for bits in 1..=5 {
            let netlist = comparator(design, bits, None);
            assert!(pairs(bits).all(|pair| sorts(&netlist, bits, &pair)), "{design} {bits}");
        }
        let netlist = comparator(design, 11, None);
        assert!(close_pairs(11).take(300).all(|pair| sorts(&netlist, 11, &pair)), "{design}");
    }
}

#[test]
fn async16_ties_with_date17_at_2_bits_and_loses_over_60_percent_at_16() {
    let both =
        |bits| [Design::Date17, Design::Async16].map(|it| gates(&comparator(it, bits, None)));
    assert_eq!(both(2), [34, 34]);
    let [later, earlier] = both(16);
    assert!(10 * later < 4 * earlier, "{later} {earlier}");
}

#[test]
fn containing_designs_sort_every_valid_pair_with_every_tree() {
    for design in [Design::Paper, Design::Fast, Design::Compact, Design::Fused] {
        for bits in 1..=5 {
            let netlist = comparator(design, bits, None);
            assert!(pairs(bits).all(|pair| sorts(&netlist, bits, &pair)), "{design} {bits}");
        }
        for &prefix in Prefix::value_variants() {
            let netlist = comparator(design, 7, Some(prefix));
            assert!(close_pairs(7).all(|pair| sorts(&netlist, 7, &pair)), "{design} {prefix}");
        }
    }
}

#[test]
fn binary_sorts_integers_with_every_tree() {
    let trees = Prefix::value_variants().iter().map(|&prefix| (Design::Binary, 7, Some(prefix)));
    let widths = [1, 2, 3, 4, 13].map(|bits| (Design::Binary, bits, None));
    let fused = [2, 4, 8].map(|bits| (Design::BinaryFused, bits, None));
    for (design, bits, prefix) in trees.chain(widths).chain(fused) {
        let netlist = comparator(design, bits, prefix);
        let words = |pair: [u128; 2]| -> Vec<Trit> {
            let word =
                |value: u128| (0..bits).rev().map(move |at| Trit::from(value >> at & 1 == 1));
            pair.into_iter().flat_map(word).collect()
        };
        for [g, h] in close_pairs(bits).map(|pair| pair.map(|rank| rank / 2)) {
            let values = netlist.evaluate(&words([g, h]));
            let outputs: Vec<_> = netlist.output_nets().iter().map(|&net| values[net]).collect();
            assert_eq!(outputs, words([g.min(h), g.max(h)]), "{design} {bits} {prefix:?}");
        }
    }
}

/// The strength of a cell such as `AOI21_X2`.
fn strength(kind: &Kind) -> usize {
    let (_, strength) = kind.name.rsplit_once("_X").unwrap();
    strength.parse().unwrap()
}

#[test]
fn tuned_designs_keep_their_share_of_the_papers_area_and_input_load() {
    // The paper's published areas, as cells at 70 % utilisation, in columns of 0.266 µm².
    for (bits, published_um2, fast_share) in [(8, 227.29, 0.5), (16, 548.016, 0.55)] {
        for (design, share) in [(Design::Fast, fast_share), (Design::Compact, 0.42)] {
            let netlist = comparator(design, bits, None);
            let kinds = netlist.gates.indices().map(|gate| netlist.kind_of(gate));
            let columns: usize = kinds.map(|kind| kind.pins.len() * strength(kind) + 1).sum();
            assert!(columns as f64 <= share * published_um2 * 0.7 / 0.266, "{design} {bits}");
            for readers in &netlist.readers()[..2 * bits] {
                let pins = readers.iter().map(|reader| strength(netlist.kind_of(reader.gate)));
                assert!(pins.sum::<usize>() <= 5, "{design} {bits}");
            }
        }
    }
}

#[test]
fn a_tuned_design_is_always_the_same_circuit() {
    assert_eq!(comparator(Design::Fast, 4, None), comparator(Design::Fast, 4, None));
}

#[test]
fn gray_mux_sorts_stable_words_but_does_not_contain() {
    for bits in 1..=5 {
        let netlist = comparator(Design::GrayMux, bits, None);
        let mut stable = pairs(bits).filter(|[g, h]| g % 2 == 0 && h % 2 == 0);
        assert!(stable.all(|pair| sorts(&netlist, bits, &pair)), "{bits} bits");
        assert!(!pairs(bits).all(|pair| sorts(&netlist, bits, &pair)), "{bits} bits");
    }
}

#[test]
fn gray_tuned_sorts_stable_words_but_does_not_contain() {
    let trees = Prefix::value_variants().iter().map(|&prefix| (5, Some(prefix)));
    for (bits, prefix) in trees.chain([2, 3, 4, 9].map(|bits| (bits, None))) {
        let netlist = comparator(Design::GrayTuned, bits, prefix);
        let mut stable = close_pairs(bits).map(|pair| pair.map(|rank| rank & !1));
        assert!(stable.all(|pair| sorts(&netlist, bits, &pair)), "{bits} {prefix:?}");
        assert!(!close_pairs(bits).all(|pair| sorts(&netlist, bits, &pair)), "{bits} {prefix:?}");
    }
}

#[test]
fn an_assembled_network_sorts_valid_strings_block_by_block() {
    let mut random = fastrand::Rng::with_seed(1);
    let two_sort = comparator(Design::Paper, 4, None);
    let netlist = Network::new(7, Objective::Size).assemble(&two_sort);
    for _ in 0..100 {
        let ranks: Vec<_> = (0..7).map(|_| random.u128(..valid_count(4))).collect();
        assert!(sorts(&netlist, 4, &ranks), "{ranks:?}");
    }
    assert!(netlist.gates.iter().enumerate().all(|(index, gate)| gate.block == index / 55));
}
