//! Clock domains, and which of them are timed against each other.
//!
//! Whatever has all its edges from one domain belongs to that domain. A new domain begins where a
//! clock is defined, and where several domains join, as in a clock multiplexer.

use std::collections::{BTreeSet, HashMap};

use index_vec::IndexVec;

use super::clock_tree::{ClockSite, ClockTree};
use super::periods::period;
use super::relations::{ClockSet, Relations, clock_set, members};
use super::sdc::{ClockId, Clocks};
use crate::netlist::some_of;

index_vec::define_index_type! {
    /// A clock domain.
    pub struct Domain = u32;
}

index_vec::define_index_type! {
    struct NodeId = u32;
}

/// A site while domains are being found.
struct DomainNode {
    site: ClockSite,
    parents: Vec<NodeId>,
    /// A node of the same domain, or itself if it stands for that.
    leader: NodeId,
}

/// Where the clock edges of a domain come from.
#[derive(Clone, PartialEq)]
struct DomainEdges {
    /// Where it begins.
    site: ClockSite,
    parents: BTreeSet<Domain>,
    /// The primary and virtual clocks behind it.
    roots: ClockSet,
    /// What else is behind it: ports, black boxes and the like that have no defined clock.
    undeclared: BTreeSet<Domain>,
    /// The clocks that exceptions and groups know it by. Behind a register, they are those that
    /// clock the register.
    clocks: ClockSet,
    /// Whether a port gates it that is not timed against it.
    has_untimed_enable: bool,
}

pub struct Domains<'a> {
    pub tree: ClockTree<'a>,
    relations: Relations,
    by_site: HashMap<ClockSite, Domain>,
    edges: IndexVec<Domain, DomainEdges>,
}

/// `sites`, and all that is behind them.
fn trace(tree: &ClockTree, sites: Vec<ClockSite>) -> IndexVec<NodeId, DomainNode> {
    let mut nodes: IndexVec<NodeId, DomainNode> = IndexVec::new();
    let mut known: HashMap<ClockSite, NodeId> = HashMap::new();
    let mut intern = |nodes: &mut IndexVec<NodeId, DomainNode>, site: ClockSite| {
        *known.entry(site).or_insert_with_key(|site| {
            nodes.push(DomainNode {
                site: site.clone(),
                parents: Vec::new(),
                leader: nodes.next_idx(),
            })
        })
    };
    for site in sites {
        intern(&mut nodes, site);
    }
    let mut next = NodeId::new(0);
    while next < nodes.len() {
        let parents = tree.parents(&nodes[next].site).into_iter();
        nodes[next].parents = parents.map(|site| intern(&mut nodes, site)).collect();
        next += 1;
    }
    nodes
}

fn leader(nodes: &mut IndexVec<NodeId, DomainNode>, mut node: NodeId) -> NodeId {
    while nodes[node].leader != node {
        // Halves the path for the next search.
        nodes[node].leader = nodes[nodes[node].leader].leader;
        node = nodes[node].leader;
    }
    node
}

/// The leaders of its parents, other than itself.
fn parent_leaders(nodes: &mut IndexVec<NodeId, DomainNode>, node: NodeId) -> BTreeSet<NodeId> {
    let parents = nodes[node].parents.clone().into_iter();
    parents.map(|parent| leader(nodes, parent)).filter(|&parent| parent != node).collect()
}

/// Lets each node whose parents are all of one other domain join that.
fn merge(tree: &ClockTree, nodes: &mut IndexVec<NodeId, DomainNode>) {
    let may_join = |&node: &NodeId| tree.own_clocks(&nodes[node].site).is_empty();
    let mut open: Vec<NodeId> = nodes.indices().rev().filter(may_join).collect();
    loop {
        let before = open.len();
        open.retain(|&node| {
            let [only] = Vec::from_iter(parent_leaders(nodes, node))[..] else { return true };
            nodes[node].leader = only;
            false
        });
        if open.len() == before {
            return;
        }
    }
}

impl<'a> Domains<'a> {
    /// `sites` are all that will be asked about.
    pub fn new(tree: ClockTree<'a>, sites: Vec<ClockSite>) -> Domains<'a> {
        let mut nodes = trace(&tree, sites);
        merge(&tree, &mut nodes);
        let leaders: IndexVec<Domain, NodeId> =
            nodes.indices().filter(|&node| nodes[node].leader == node).collect();
        let domain_of = |leader: NodeId| leaders.binary_search(&leader).expect("it is a leader");
        let mut edges = IndexVec::new();
        for (domain, &node) in leaders.iter_enumerated() {
            let parents: BTreeSet<Domain> =
                parent_leaders(&mut nodes, node).into_iter().map(domain_of).collect();
            let site = nodes[node].site.clone();
            let mut roots = clock_set(tree.sdc, []);
            let mut undeclared = BTreeSet::new();
            if parents.is_empty() {
                if let ClockSite::Clock(clock) = site {
                    roots.insert(clock.index());
                } else {
                    undeclared.insert(domain);
                }
            }
            let clocks = clock_set(tree.sdc, tree.own_clocks(&site));
            edges.push(DomainEdges {
                site,
                parents,
                roots,
                undeclared,
                clocks,
                has_untimed_enable: false,
            });
        }
        let mut by_site = HashMap::new();
        for node in nodes.indices() {
            by_site.insert(nodes[node].site.clone(), domain_of(leader(&mut nodes, node)));
        }
        let relations = Relations::new(tree.chip, tree.sdc);
        let mut domains = Domains { tree, relations, by_site, edges };
        domains.inherit();
        domains.drop_enables();
        domains
    }

    /// Hands roots and clocks down from each domain to those behind it.
    fn inherit(&mut self) {
        let mut children: IndexVec<Domain, Vec<Domain>> =
            self.edges.iter().map(|_| Vec::new()).collect();
        for (domain, edges) in self.edges.iter_enumerated() {
            for &parent in &edges.parents {
                children[parent].push(domain);
            }
        }
        // Parents are mostly found after their children, and so come first here.
        let mut changed: BTreeSet<Domain> = self.edges.indices().collect();
        while let Some(domain) = changed.pop_last() {
            let parent = self.edges[domain].clone();
            for &child in &children[domain] {
                let before = self.edges[child].clone();
                let edges = &mut self.edges[child];
                edges.roots.union_with(&parent.roots);
                edges.undeclared.extend(&parent.undeclared);
                if self.tree.own_clocks(&edges.site).is_empty() {
                    edges.clocks.union_with(&parent.clocks);
                }
                if *edges != before {
                    changed.insert(child);
                }
            }
        }
    }

    /// A virtual clock beside a real one only times the enable of a clock gate. It launches and
    /// captures nothing behind the gate.
    fn drop_enables(&mut self) {
        let Relations { virtual_clocks, timed, .. } = &self.relations;
        for edges in &mut self.edges {
            if !edges.clocks.is_subset(virtual_clocks)
                && !matches!(edges.site, ClockSite::Outside(_))
            {
                let enables = &edges.clocks & virtual_clocks;
                edges.clocks.difference_with(virtual_clocks);
                edges.has_untimed_enable = !timed.holds_for_all(&enables, &edges.clocks);
            }
        }
    }

    pub fn at(&self, site: &ClockSite) -> Domain {
        self.by_site[site]
    }

    /// Whether edges begin at the site that no defined clock accounts for.
    pub fn is_undeclared_clock(&self, site: &ClockSite) -> bool {
        let edges = self.by_site.get(site).map(|&domain| &self.edges[domain]);
        edges.is_some_and(|edges| edges.site == *site && edges.parents.is_empty())
    }

    /// Whether only virtual clocks are behind it.
    pub fn is_virtual(&self, domain: Domain) -> bool {
        let DomainEdges { roots, undeclared, .. } = &self.edges[domain];
        undeclared.is_empty() && roots.is_subset(&self.relations.virtual_clocks)
    }

    /// The period of its fastest clock, in the unit of the SDC file. `None` if it also has
    /// undeclared clocks.
    pub fn period(&self, domain: Domain) -> Option<f64> {
        let DomainEdges { clocks, undeclared, .. } = &self.edges[domain];
        let each = members(clocks).map(|it| period(self.tree.sdc, &self.relations.masters, it));
        let periods: Vec<f64> = each.collect::<Option<_>>()?;
        if undeclared.is_empty() { periods.into_iter().reduce(f64::min) } else { None }
    }

    pub fn has_any(&self, domain: Domain, clocks: &Clocks) -> bool {
        members(&self.edges[domain].clocks).any(|clock| clocks.contains(&clock))
    }

    /// The domain, and then each one that a generated clock merely renames or divides.
    fn ancestors(&self, domain: Domain) -> impl Iterator<Item = Domain> {
        let only_parent = |&domain: &Domain| {
            let parents = &self.edges[domain].parents;
            if parents.len() == 1 { parents.first().copied() } else { None }
        };
        // Each clock has one domain for its point, and one for the ports that refer to it.
        std::iter::successors(Some(domain), only_parent).take(2 * self.tree.sdc.clocks.len() + 1)
    }

    /// The nearest domain from which both have all their edges.
    fn common_ancestor(&self, a: Domain, b: Domain) -> Option<Domain> {
        let own: BTreeSet<Domain> = self.ancestors(a).collect();
        self.ancestors(b).find(|domain| own.contains(domain))
    }

    /// Whether what one domain launches is timed when the other captures it.
    pub fn is_timed(&self, launch: Domain, capture: Domain) -> bool {
        let Relations { synchronous, timed, exclusive, .. } = &self.relations;
        let from = &self.edges[launch];
        let to = &self.edges[capture];
        let is_port = [from, to].iter().any(|edges| matches!(edges.site, ClockSite::Outside(_)));
        if !is_port && let Some(ancestor) = self.common_ancestor(launch, capture) {
            // One wire carries one of its clocks at a time.
            let mode = |clock: ClockId| self.relations.mode(clock, &self.edges[ancestor].clocks);
            let modes_differ = |x, y| mode(x).zip(mode(y)).is_some_and(|(x, y)| x != y);
            return timed.holds_in_each_mode(&from.clocks, &to.clocks, modes_differ);
        }
        let root_counts =
            [from, to].map(|edges| edges.roots.count_ones(..) + edges.undeclared.len());
        let has_undeclared = !from.undeclared.is_empty() || !to.undeclared.is_empty();
        let share_one_undeclared_root = root_counts == [1, 1] && from.undeclared == to.undeclared;
        if root_counts.contains(&0) || has_undeclared && !share_one_undeclared_root {
            return false;
        }
        if from.has_untimed_enable || to.has_untimed_enable {
            return false;
        }
        // Two multiplexers may select differently, but a port is timed for the mode that is chosen.
        let modes_differ = |x, y| is_port && exclusive.holds(x, y);
        synchronous.holds_in_each_mode(&from.roots, &to.roots, modes_differ)
            && timed.holds_in_each_mode(&from.clocks, &to.clocks, modes_differ)
    }

    pub fn name(&self, domain: Domain) -> String {
        let DomainEdges { site, roots, undeclared, .. } = &self.edges[domain];
        let own = self.tree.name(site);
        let declared = members(roots).map(|clock| self.tree.name(&ClockSite::Clock(clock)));
        let others = undeclared.iter().map(|&root| self.tree.name(&self.edges[root].site));
        let roots: Vec<String> = others.chain(declared).collect();
        if roots.len() < 2 || matches!(site, ClockSite::Outside(_)) {
            return own;
        }
        format!("{own} (from {})", some_of(roots))
    }
}
