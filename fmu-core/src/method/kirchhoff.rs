//! Kirchhoff's laws as the paper has them: v_N = -F v_T and i_T = F' i_N.
//!
//! In a mesh or a long chain F is dense. There the links with long loops stay out of it, and F is applied to
//! them by walking the tree: voltages are summed downwards and currents upwards, and each partial sum is an
//! unknown with one short equation.

use rustc_hash::FxHashMap;

use super::form::{Atom, Form};
use super::tree::Tree;
use super::unknowns::Unknowns;
use crate::circuit::{Circuit, Kind};
use crate::expr::{Degree, Expr, Memo};
use crate::ids::{BranchId, NodeId};

/// How dense F may be. A loop of n twigs fills n^2 entries of the Jacobian.
struct Density {
    /// The entries that all loops may fill: in any circuit, and for each branch.
    allowance: usize,
    per_branch: usize,
    /// The longest loop that is written out if they fill more.
    short_loop: usize,
}

/// A linear circuit is factorised seldom, and a written-out loop is rounded less.
const LINEAR: Density = Density { allowance: 10_000, per_branch: 16, short_loop: 6 };
/// A nonlinear one is factorised in every iteration. These are where a walk costs fewer operations in that.
const NONLINEAR: Density = Density { allowance: 300, per_branch: 8, short_loop: 4 };

/// Every voltage, current, charge and flux of the circuit, as a form.
pub struct Network {
    pub tree: Tree,
    /// Each twig's voltage and each link's current.
    pub own: Vec<Form>,
    /// Each branch's charge or flux, and then each of `store_sums`.
    pub stores: Vec<Form>,
    /// Partial sums of flows, each with a branch that it is near. One reads only earlier stores.
    pub store_sums: Vec<(BranchId, Form)>,
    /// For each twig, its column of F over the links with short loops.
    cutsets: Vec<Vec<(BranchId, f64)>>,
    long_links: Vec<BranchId>,
    long_voltages: FxHashMap<(NodeId, NodeId), Form>,
    /// The part of a twig's current that the long links cause.
    carried: FxHashMap<BranchId, Form>,
}

impl Network {
    pub(super) fn new(circuit: &Circuit, tree: Tree) -> Self {
        let count = circuit.branches.len();
        let links = || (0..count).map(BranchId::new).filter(|&id| !tree.is_twig(id));
        let path = |id: BranchId| tree.path(circuit.branch(id).from, circuit.branch(id).to);
        let mut degrees = Memo::of_shared();
        let mut bends = |law: &Expr| degrees.degree(law, |_| true) == Degree::Nonlinear && !law.has_events();
        let density =
            if circuit.branches.iter().any(|branch| bends(branch.law.expr())) { NONLINEAR } else { LINEAR };
        let entries = density.allowance + density.per_branch * count;
        let affordable = links().try_fold(entries, |left, id| left.checked_sub(path(id).count().pow(2)));
        let (mut cutsets, mut long_links) = (vec![Vec::new(); count], Vec::new());
        for link in links() {
            if affordable.is_none() && path(link).nth(density.short_loop).is_some() {
                long_links.push(link);
            } else {
                path(link).for_each(|(twig, sign)| cutsets[twig.index()].push((link, -sign)));
            }
        }
        let (own, stores) = (vec![Form::default(); count], vec![Form::default(); count]);
        let (long_voltages, carried) = Default::default();
        Self { tree, own, stores, store_sums: Vec::new(), cutsets, long_links, long_voltages, carried }
    }

    pub fn voltage(&self, from: NodeId, to: NodeId) -> Form {
        match self.long_voltages.get(&(from.min(to), from.max(to))) {
            Some(voltage) => voltage.scaled(if from < to { 1.0 } else { -1.0 }).collect(),
            None => self
                .tree
                .path(from, to)
                .flat_map(|(twig, sign)| self.own[twig.index()].scaled(sign))
                .collect(),
        }
    }

    pub fn current(&self, branch: BranchId) -> Form {
        if !self.tree.is_twig(branch) {
            return self.own[branch.index()].clone();
        }
        let short =
            self.cutsets[branch.index()].iter().flat_map(|&(link, sign)| self.own[link.index()].scaled(sign));
        short.chain(self.carried.get(&branch).into_iter().flat_map(|long| long.scaled(1.0))).collect()
    }
}

/// The walks of the tree that apply F to the long links.
pub(super) struct Walk<'a> {
    pub circuit: &'a Circuit,
    /// That of the law which rules a branch.
    pub kind: &'a dyn Fn(BranchId) -> Kind,
    pub steady: bool,
}

impl Walk<'_> {
    /// Finds the voltages of the long links, once the twigs have theirs.
    pub fn down(&self, network: &mut Network, unknowns: &mut Unknowns) {
        let mut links = network.long_links.clone();
        if links.is_empty() {
            return;
        }
        let mut potentials = vec![Form::default(); self.circuit.nodes.len()];
        for node in network.tree.downwards().to_vec() {
            if let Some(stem) = network.tree.stem(node) {
                let sum = potentials[stem.parent.index()].plus(stem.sign, &network.own[stem.twig.index()]);
                potentials[node.index()] = self.shorten(network, unknowns, stem.twig, &sum);
            }
        }
        // No twig inductor lies in the loop of a link that outranks it, so its flows cancel there.
        let below_inductors = |id: BranchId| (self.kind)(id) >= Kind::Inductor;
        links.sort_by_key(|&id| below_inductors(id) != self.steady);
        let mut voltages = FxHashMap::default();
        for link in links {
            let branch = self.circuit.branch(link);
            let (low, high) = (branch.from.min(branch.to), branch.from.max(branch.to));
            let voltage = potentials[low.index()].plus(-1.0, &potentials[high.index()]);
            voltages.entry((low, high)).or_insert(if below_inductors(link) {
                voltage
            } else {
                voltage.split().0
            });
        }
        network.long_voltages = voltages;
    }

    /// Finds what the long links add to the twigs' currents, once the links have theirs.
    pub fn up(&self, network: &mut Network, unknowns: &mut Unknowns) {
        if network.long_links.is_empty() {
            return;
        }
        let mut leaving = vec![Vec::new(); self.circuit.nodes.len()];
        for &link in &network.long_links {
            let (branch, current) = (self.circuit.branch(link), &network.own[link.index()]);
            leaving[branch.from.index()].extend(current.scaled(1.0));
            leaving[branch.to.index()].extend(current.scaled(-1.0));
        }
        for node in network.tree.downwards().to_vec().into_iter().rev() {
            let Some(stem) = network.tree.stem(node) else { continue };
            let sum: Form = std::mem::take(&mut leaving[node.index()]).into_iter().collect();
            // Likewise, no link capacitor crosses the cutset of a twig that it outranks.
            let carries_charge = self.steady || (self.kind)(stem.twig) <= Kind::Capacitor;
            let sum =
                self.shorten(network, unknowns, stem.twig, &if carries_charge { sum } else { sum.split().0 });
            leaving[stem.parent.index()].extend(sum.scaled(1.0));
            network.carried.insert(stem.twig, sum.scaled(-stem.sign).collect());
        }
    }

    /// An equal form of at most two atoms.
    fn shorten(&self, network: &mut Network, unknowns: &mut Unknowns, near: BranchId, sum: &Form) -> Form {
        let (mut plain, mut flows) = sum.split();
        if plain.entries().len() > 1 {
            plain = unknowns.name_sum(near, &plain);
        }
        if flows.entries().len() > 1 {
            let store = Atom::Flow((self.circuit.branches.len() + network.store_sums.len()) as u32);
            network.store_sums.push((near, std::mem::replace(&mut flows, store.into())));
        }
        plain.plus(1.0, &flows)
    }
}
