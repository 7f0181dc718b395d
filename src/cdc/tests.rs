//! The limit on the size of a machine. The rules themselves are tested in `tests/sequential`.

use super::*;
use crate::constraints::Assumptions;
use crate::netlist;

/// `first` samples another clock domain, and two registers read it.
const UNSYNCHRONISED: &str = r"
module top(input a, b, d, output p, q);
  \$_DFF_P_ launch (.C(a), .D(d), .Q(x));
  \$_DFF_P_ first (.C(b), .D(x), .Q(y));
  \$_DFF_P_ left (.C(b), .D(y), .Q(p));
  \$_DFF_P_ right (.C(b), .D(y), .Q(q));
endmodule";
/// Far more than its machine has.
const AMPLE_NODES: usize = 2000;

fn unsynchronised() -> Chip {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("top.v");
    std::fs::write(&path, UNSYNCHRONISED).unwrap();
    netlist::read(&path, None, &|_: &str| Err(None)).unwrap()
}

/// Raises the limit node by node until the fault is reached. Returns the endpoints that each lower
/// limit left undecided.
fn undecided_under_each_limit(chip: &Chip, options: &Options) -> BTreeSet<Vec<usize>> {
    let constraints = Constraints::new(chip, &Assumptions::default()).unwrap();
    let design = ClockedDesign::new(chip, &constraints, &options.intent).unwrap();
    let mut undecided = BTreeSet::new();
    for limit in 0..AMPLE_NODES {
        let analysis = CdcAnalyser::new(&design, options, limit).run();
        let [finding] = &analysis.findings[..] else {
            panic!("under a limit of {limit}: {:?}", analysis.findings)
        };
        let Reachability::Undecided(why) = &finding.reachability else { return undecided };
        assert!(why.contains(&format!("exceeds the limit of {limit} nodes")), "{why}");
        undecided.insert(finding.endpoints.clone());
    }
    panic!("the fault was never reached")
}

#[test]
fn a_machine_past_its_limit_is_undecided_and_never_passes() {
    let chip = unsynchronised();
    let endpoint = |name: &str| chip.endpoints.iter().position(|it| it.name == name).unwrap();
    let rules = BTreeSet::from([Rule::Unsynchronised]);
    let everywhere = Options { rules, proof_time_s: 0, ..Options::all(&chip) };

    // Under a low limit there is no machine. Under a higher one, only `first` is left out.
    let all: Vec<usize> = (0..chip.endpoints.len()).collect();
    let expected = BTreeSet::from([all, vec![endpoint("first/D")]]);
    assert_eq!(undecided_under_each_limit(&chip, &everywhere), expected);

    // A register that is left out also counts against the endpoints that it may reach.
    let on_reader = Options { endpoints: BTreeSet::from([endpoint("left/D")]), ..everywhere };
    let expected = BTreeSet::from([vec![endpoint("left/D")]]);
    assert_eq!(undecided_under_each_limit(&chip, &on_reader), expected);
}

#[test]
fn without_a_machine_no_pulse_is_ruled_out() {
    let chip = unsynchronised();
    let options = Options::all(&chip);
    let constraints = Constraints::new(&chip, &Assumptions::default()).unwrap();
    let design = ClockedDesign::new(&chip, &constraints, &options.intent).unwrap();
    assert_eq!(CdcAnalyser::new(&design, &options, 0).run().may_pulse, options.endpoints);
}
