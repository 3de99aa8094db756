//! What a law reads of the circuit, as forms over the unknowns and the signals.

use std::collections::BTreeMap;

use super::form::{Atom, Form, Source};
use super::kirchhoff::Network;
use super::unknowns::{Meaning, Unknowns};
use crate::circuit::Circuit;
use crate::expr::Leaf;
use crate::ids::BranchId;
use crate::{Error, Result};

pub(super) struct Sensor<'a> {
    pub circuit: &'a Circuit,
    /// Whether this is for the operating point, where every flow is zero.
    pub steady: bool,
    pub network: Network,
    pub unknowns: Unknowns,
    /// The unknown for each store whose content, or whose flow, a law reads.
    pub stores: BTreeMap<BranchId, u32>,
    flows: BTreeMap<usize, u32>,
}

impl<'a> Sensor<'a> {
    pub fn new(circuit: &'a Circuit, network: Network, steady: bool) -> Self {
        let (unknowns, stores, flows) = Default::default();
        Self { circuit, steady, network, unknowns, stores, flows }
    }

    /// A sum of the branch's own voltage and current. Most laws are such, and need no expression to be built and kept.
    pub fn linear(&mut self, id: BranchId, per_volt: f64, per_ampere: f64) -> Result<Form> {
        let (branch, mut sum) = (self.circuit.branch(id), Form::default());
        for (leaf, factor) in
            [(Leaf::Voltage(branch.from, branch.to), per_volt), (Leaf::Current(id), per_ampere)]
        {
            if factor != 0.0 {
                sum = sum.plus(factor, &self.sense(id, leaf)?);
            }
        }
        Ok(sum)
    }

    /// What the law of `reader` gets for a leaf: a form without flows.
    pub fn sense(&mut self, reader: BranchId, leaf: Leaf) -> Result<Form> {
        let (tree, name) = (&self.network.tree, &self.circuit.branch(reader).name);
        let form = match leaf {
            Leaf::Time => Source::Time.into(),
            Leaf::Input(input) => Source::Input(input).into(),
            Leaf::Waveform(waveform) => Source::Waveform(waveform).into(),
            Leaf::Discrete(variable) => Source::Discrete(variable).into(),
            Leaf::Delayed(delay) if self.steady => {
                let input = self.circuit.branch(self.circuit.delays[delay.index()].input);
                self.network.voltage(input.from, input.to)
            }
            Leaf::Delayed(delay) => Source::Delayed(delay).into(),
            Leaf::Voltage(a, b) if tree.root(a) != tree.root(b) => {
                let [a, b] = [a, b].map(|node| &self.circuit.nodes[node.index()].name);
                return Err(Error::new(format!(
                    "{name} reads the voltage between nodes {a} and {b}, which nothing connects; \
                     check the node names, or join them with a large resistance"
                )));
            }
            Leaf::Voltage(from, to) => self.network.voltage(from, to),
            Leaf::Current(branch) => self.network.current(branch),
            Leaf::Stored(branch) => {
                let known = self.stores.get(&branch).copied();
                let unknown = known.unwrap_or_else(|| self.unknowns.add(branch, Meaning::Stored));
                self.stores.insert(branch, unknown);
                Atom::Unknown(unknown).into()
            }
            _ => return Err(Error::new(format!("{name} reads a quantity that only an output may read"))),
        };
        if form.flows().next().is_none() {
            return Ok(form);
        }
        let (plain, flows) = form.split();
        if self.steady {
            return Ok(plain);
        }
        Ok(plain
            .scaled(1.0)
            .chain(flows.flows().map(|(store, factor)| (self.sense_flow(store), factor)))
            .collect())
    }

    /// A law that reads a rate makes its store a state, until the index reduction finds that it is none.
    fn sense_flow(&mut self, store: usize) -> Atom {
        if let Some(&unknown) = self.flows.get(&store) {
            return Atom::Unknown(unknown);
        }
        let sum = store.checked_sub(self.circuit.branches.len());
        let branch = sum.map_or(BranchId::new(store), |sum| self.network.store_sums[sum].0);
        let unknown = self.unknowns.add(branch, Meaning::Flow);
        self.unknowns.residuals[unknown as usize] =
            Form::from(Atom::Flow(store as u32)).plus(-1.0, &Atom::Unknown(unknown).into());
        self.flows.insert(store, unknown);
        Atom::Unknown(unknown)
    }
}
