//! The CpH equations (the paper's algorithm 3.1): KCL on each twig's cutset and KVL around each link's loop,
//! with the branch laws put in. Equation k belongs to unknown k, and as a rule grows with it.

use std::collections::BTreeMap;

use super::form::{Atom, Form, Source};
use super::kirchhoff::{Network, Walk};
use super::lower::{Lowering, Nonlinearities};
use super::sensor::Sensor;
use super::tree::{Role, Tree};
use super::unknowns::{Meaning, Unknown, Unknowns};
use crate::circuit::{Circuit, Kind, Law};
use crate::expr::{Expr, Leaf};
use crate::ids::BranchId;
use crate::{Error, Result};

/// A link of no more ohms than this keeps its current as an unknown. As a difference of voltages over so little, it
/// would be rounded otherwise in each cutset, and the remainders would charge the smallest capacitors.
const JUMPER: f64 = 2e-3;

pub struct Equations {
    pub network: Network,
    pub unknowns: Vec<Unknown>,
    /// Each is zero. One with flows is a differential equation.
    pub residuals: Vec<Form>,
    pub nonlinear: Nonlinearities,
}

struct Assembler<'a> {
    circuit: &'a Circuit,
    overrides: &'a BTreeMap<BranchId, Law>,
    sensor: Sensor<'a>,
    lowering: Lowering,
}

/// `overrides` are laws that rule a branch in place of its own, which still gives what it stores. `steady` makes every flow
/// zero, for the operating point.
pub(super) fn assemble(
    circuit: &Circuit,
    overrides: &BTreeMap<BranchId, Law>,
    tree: Tree,
    lowering: Lowering,
    steady: bool,
) -> Result<Equations> {
    let (twigs, links): (Vec<_>, Vec<_>) =
        (0..circuit.branches.len()).map(BranchId::new).partition(|&id| tree.is_twig(id));
    let sensor = Sensor::new(circuit, Network::new(circuit, tree), steady);
    let mut assembler = Assembler { circuit, overrides, sensor, lowering };
    let walk = Walk { circuit, kind: &|id| ruling_law(circuit, overrides, id).kind(), steady };
    for twig in twigs {
        assembler.sensor.network.own[twig.index()] = assembler.twig_voltage(twig)?;
    }
    walk.down(&mut assembler.sensor.network, &mut assembler.sensor.unknowns);
    for link in links {
        assembler.sensor.network.own[link.index()] = assembler.link_current(link)?;
    }
    walk.up(&mut assembler.sensor.network, &mut assembler.sensor.unknowns);
    assembler.lower_stores()?;
    assembler.write_residuals()?;
    let Sensor { network, unknowns: Unknowns { all, residuals }, .. } = assembler.sensor;
    Ok(Equations { network, unknowns: all, residuals, nonlinear: assembler.lowering.finish() })
}

fn ruling_law<'a>(circuit: &'a Circuit, overrides: &'a BTreeMap<BranchId, Law>, id: BranchId) -> &'a Law {
    overrides.get(&id).unwrap_or(&circuit.branch(id).law)
}

impl<'a> Assembler<'a> {
    fn law(&self, id: BranchId) -> &'a Law {
        ruling_law(self.circuit, self.overrides, id)
    }

    fn lower(&mut self, branch: BranchId, expr: &Expr) -> Result<Form> {
        self.lowering.lower(&mut self.sensor, branch, expr)
    }

    fn twig_voltage(&mut self, id: BranchId) -> Result<Form> {
        let law = self.law(id);
        let known = match Role::of(law) {
            Role::Short | Role::Open => Some(Form::default()),
            Role::Inductor => Some(Atom::Flow(id.0).into()),
            Role::VoltageSource => Some(self.source(id, law.expr())?).filter(Form::is_known),
            _ => None,
        };
        Ok(known.unwrap_or_else(|| Atom::Unknown(self.sensor.unknowns.add(id, Meaning::Voltage)).into()))
    }

    fn link_current(&mut self, id: BranchId) -> Result<Form> {
        let (law, branch) = (self.law(id), self.circuit.branch(id));
        let explicit = |expr: &Expr| !expr.leaves().iter().any(|leaf| matches!(leaf, Leaf::Current(_)));
        match (Role::of(law), law) {
            (Role::Open, _) => Ok(Form::default()),
            (Role::Capacitor, _) => Ok(Atom::Flow(id.0).into()),
            (Role::CurrentSource, _) => self.source(id, law.expr()),
            (Role::Dissipator, Law::Resistance(Expr::Number(ohms))) if ohms.abs() > JUMPER => {
                Ok(self.sensor.sense(id, Leaf::Voltage(branch.from, branch.to))?.scaled(1.0 / ohms).collect())
            }
            // A closed switch is a jumper too, and between two open ones it would swamp their conductances.
            (_, Law::Conduction(current)) if current.has_events() && self.loop_is_ill_conditioned(id) => {
                Ok(Atom::Unknown(self.sensor.unknowns.add(id, Meaning::Current)).into())
            }
            (_, Law::Conduction(current) | Law::CurrentSource(current)) if explicit(current) => {
                self.lower(id, current)
            }
            _ => Ok(Atom::Unknown(self.sensor.unknowns.add(id, Meaning::Current)).into()),
        }
    }

    /// Whether it holds a dissipator, or more than one capacitor.
    fn loop_is_ill_conditioned(&self, link: BranchId) -> bool {
        let branch = self.circuit.branch(link);
        let kinds: Vec<Kind> = self
            .sensor
            .network
            .tree
            .path(branch.from, branch.to)
            .map(|(twig, _)| self.law(twig).kind())
            .collect();
        kinds.contains(&Kind::Dissipator) || kinds.iter().filter(|&&kind| kind == Kind::Capacitor).count() > 1
    }

    fn source(&mut self, id: BranchId, value: &Expr) -> Result<Form> {
        match value {
            Expr::Number(value) if self.sensor.steady => {
                Ok(Form::from(Source::Supply).scaled(*value).collect())
            }
            _ => self.lower(id, value),
        }
    }

    fn lower_stores(&mut self) -> Result<()> {
        for (k, branch) in self.circuit.branches.iter().enumerate() {
            let id = BranchId::new(k);
            self.sensor.network.stores[k] = match &branch.law {
                Law::Capacitance(Expr::Number(farads)) => self.sensor.linear(id, *farads, 0.0)?,
                Law::Inductance(Expr::Number(henries)) => self.sensor.linear(id, 0.0, *henries)?,
                Law::Capacitance(_) | Law::Inductance(_) => {
                    return Err(Error::new(format!("{} has a value that is not constant", branch.name)));
                }
                Law::Charge(stored) | Law::Flux(stored) => self.lower(id, stored)?,
                Law::ChargeVoltage(_) | Law::FluxCurrent(_) => self.sensor.sense(id, Leaf::Stored(id))?,
                _ => continue,
            };
        }
        for (near, sum) in self.sensor.network.store_sums.clone() {
            let store = self.sensor.unknowns.name_sum(near, &sum.stored(&self.sensor.network.stores));
            self.sensor.network.stores.push(store);
        }
        Ok(())
    }

    fn write_residuals(&mut self) -> Result<()> {
        for k in 0..self.sensor.unknowns.all.len() {
            let Unknown { branch, meaning } = self.sensor.unknowns.all[k];
            match meaning {
                Meaning::Voltage => self.sensor.unknowns.residuals[k] = self.twig_residual(branch)?,
                Meaning::Current => self.sensor.unknowns.residuals[k] = self.link_residual(branch)?,
                _ => {}
            }
        }
        for (id, k) in self.sensor.stores.clone() {
            let branch = self.circuit.branch(id);
            match &branch.law {
                Law::ChargeVoltage(voltage) => {
                    self.sensor.unknowns.residuals[k as usize] =
                        self.lower(id, &(voltage - branch.voltage()))?
                }
                Law::FluxCurrent(current) => {
                    self.sensor.unknowns.residuals[k as usize] =
                        self.lower(id, &(current - Expr::current(id)))?
                }
                _ => {}
            }
        }
        self.lowering.lower_modes(&mut self.sensor)?;
        for (id, &k) in &self.sensor.stores {
            if !matches!(self.circuit.branch(*id).law, Law::ChargeVoltage(_) | Law::FluxCurrent(_)) {
                self.sensor.unknowns.residuals[k as usize] =
                    Form::from(Atom::Unknown(k)).plus(-1.0, &self.sensor.network.stores[id.index()]);
            }
        }
        Ok(())
    }

    fn twig_residual(&mut self, id: BranchId) -> Result<Form> {
        let (voltage, current) = (self.circuit.branch(id).voltage(), Expr::current(id));
        match self.law(id) {
            law if law.kind() == Kind::Capacitor => {
                Ok(Form::from(Atom::Flow(id.0)).plus(-1.0, &self.sensor.network.current(id)))
            }
            Law::Resistance(Expr::Number(ohms)) => self.sensor.linear(id, 1.0 / ohms, -1.0),
            Law::Resistance(ohms) => self.lower(id, &(voltage - ohms * current)),
            Law::Conduction(value) | Law::CurrentSource(value) => self.lower(id, &(value - current)),
            Law::Relation(zero) => self.lower(id, zero),
            law => self.lower(id, &(voltage - law.expr())),
        }
    }

    fn link_residual(&mut self, id: BranchId) -> Result<Form> {
        let (law, branch) = (self.law(id), self.circuit.branch(id));
        let (voltage, current) = (branch.voltage(), Expr::current(id));
        match law {
            _ if Role::of(law) == Role::Short => {
                // In a loop of nothing but shorts, any split of the current is as good as another.
                let drop = self.lower(id, &-voltage)?;
                Ok(if drop.is_zero() { self.sensor.network.current(id) } else { drop })
            }
            _ if law.kind() == Kind::Inductor => {
                Ok(Form::from(Atom::Flow(id.0))
                    .plus(-1.0, &self.sensor.network.voltage(branch.from, branch.to)))
            }
            Law::Resistance(Expr::Number(ohms)) => self.sensor.linear(id, -1.0, *ohms),
            Law::Resistance(ohms) => self.lower(id, &(ohms * current - voltage)),
            Law::Conduction(value) | Law::CurrentSource(value) => self.lower(id, &(current - value)),
            Law::Relation(zero) => self.lower(id, zero),
            _ => self.lower(id, &(law.expr() - voltage)),
        }
    }
}
