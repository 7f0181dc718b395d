use super::*;
use crate::logic::Trit;
use crate::logic::gray::{valid_count, valid_string};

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

#[test]
fn the_papers_circuit_sorts_every_valid_pair() {
    for bits in 1..=5 {
        let netlist = comparator(Design::Paper, bits, None);
        assert!(pairs(bits).all(|pair| sorts(&netlist, bits, &pair)), "{bits} bits");
    }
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
