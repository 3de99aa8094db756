//! Which nonlinear capacitors and inductors share one energy.
//!
//! Laws that come from one energy function read each other both ways. What a law reads one way only, such as a
//! gap, is foreign to it, even where that gap is the voltage of another capacitor.

use std::collections::{BTreeMap, BTreeSet};

use super::branch_ids;
use crate::circuit::Sets;
use crate::circuit::{Circuit, Law};
use crate::expr::{Expr, Leaf};
use crate::ids::{BranchId, NodeId};

/// Storage branches whose laws read each other, or one that stands alone.
#[derive(Default)]
pub struct Group {
    pub members: Vec<Member>,
    coordinates: BTreeSet<Leaf>,
    /// Joins the nodes whose voltages over each other follow from the coordinates.
    tied: Sets<NodeId>,
}

pub struct Member {
    /// z: the branch's own voltage, current, charge or flux, whichever its law is a function of.
    pub coordinate: Leaf,
    /// y(z): the other factor of the branch's energy.
    pub law: Expr,
}

pub fn find(circuit: &Circuit) -> Vec<Group> {
    let members: Vec<Member> = branch_ids(circuit).filter_map(|id| Member::of(circuit, id)).collect();
    let coordinates: BTreeSet<Leaf> = members.iter().map(Member::key).collect();
    let reads: BTreeSet<(Leaf, Leaf)> = members
        .iter()
        .flat_map(|member| member.reads(&coordinates).into_iter().map(|read| (member.key(), read)))
        .collect();
    let mut coupled = Sets::default();
    for &(reader, read) in reads.iter().filter(|&&(reader, read)| reads.contains(&(read, reader))) {
        coupled.join(reader, read);
    }
    let mut groups = BTreeMap::<Leaf, Group>::new();
    for member in members {
        groups.entry(coupled.least(member.key())).or_default().add(member);
    }
    groups.into_values().collect()
}

impl Group {
    fn add(&mut self, member: Member) {
        if let Leaf::Voltage(from, to) = member.coordinate {
            self.tied.join(from, to);
        }
        self.coordinates.insert(member.key());
        self.members.push(member);
    }

    pub fn is_coupled(&self) -> bool {
        self.coordinates.len() > 1
    }

    /// Whether the group's coordinates decide the leaf.
    pub fn owns(&self, leaf: Leaf) -> bool {
        match leaf {
            Leaf::Voltage(from, to) => self.tied.least(from) == self.tied.least(to),
            _ => self.coordinates.contains(&leaf),
        }
    }

    /// The leaf as a sum of leaves that are each wholly owned or wholly foreign. A law may spell its own voltage
    /// as `v(a) - v(b)`, where each potential is partly both.
    pub fn split(&self, leaf: Leaf) -> Expr {
        match leaf {
            Leaf::Voltage(from, to) if !self.owns(leaf) => {
                let (near, far) = (self.tied.least(from), self.tied.least(to));
                Expr::voltage(from, near) + Expr::voltage(near, far) + Expr::voltage(far, to)
            }
            _ => leaf.into(),
        }
    }
}

impl Member {
    fn of(circuit: &Circuit, id: BranchId) -> Option<Self> {
        let branch = circuit.branch(id);
        let coordinate = match branch.law {
            Law::Charge(_) if branch.from != branch.to => Leaf::Voltage(branch.from, branch.to),
            Law::Flux(_) => Leaf::Current(id),
            Law::ChargeVoltage(_) | Law::FluxCurrent(_) => Leaf::Stored(id),
            _ => return None,
        };
        Some(Self { coordinate, law: branch.law.expr().clone() })
    }

    /// The same for capacitors in parallel, whichever way round they are.
    fn key(&self) -> Leaf {
        undirected(self.coordinate)
    }

    /// The coordinates that the law reads, as leaves or as differences of potentials.
    fn reads(&self, coordinates: &BTreeSet<Leaf>) -> Vec<Leaf> {
        let leaves: BTreeSet<Leaf> = self.law.leaves().into_iter().map(undirected).collect();
        let mut found: Vec<Leaf> = leaves.iter().copied().filter(|leaf| coordinates.contains(leaf)).collect();
        for &leaf in &leaves {
            if let Leaf::Voltage(NodeId::GROUND, node) = leaf {
                let from_node = Leaf::Voltage(node, node)..=Leaf::Voltage(node, NodeId(u32::MAX));
                found.extend(coordinates.range(from_node).filter(|coordinate| {
                    matches!(coordinate, Leaf::Voltage(_, to) if leaves.contains(&Leaf::Voltage(NodeId::GROUND, *to)))
                }));
            }
        }
        found
    }
}

fn undirected(leaf: Leaf) -> Leaf {
    match leaf {
        Leaf::Voltage(from, to) => Leaf::Voltage(from.min(to), from.max(to)),
        _ => leaf,
    }
}
