//! What a run consists of: the compiled model, which never changes, and the state, which does.

mod state;

use std::sync::Arc;

use educe::Educe;
use serde::{Deserialize, Serialize};

use crate::circuit::{Binder, Circuit, DEFAULT_TOLERANCE, Discrete, Port};
use crate::events::Rules;
use crate::expr::Expr;
use crate::method::{Model, System};
use crate::outputs::{OutputEquation, without_means};
use crate::regularise::{
    Layer, add_air_inductances, add_leaks, cancel_guarded_factors, comparisons, follow_rounded_corners,
    make_guards_passable, short_unloaded_resistances, shunt_cut_off_windings, with_layers,
};
use crate::sources::Sources;
use crate::{Error, Result};
pub use state::{Course, Growth, State};

/// Outside these, error control has nothing to work with.
const TOLERANCES: (f64, f64) = (1e-12, 1e-2);

pub struct CompiledModel {
    pub model: Model,
    pub sources: Sources,
    pub rules: Rules,
    pub integrands: Vec<OutputEquation>,
    pub tolerance: f64,
    /// The number of event indicators, which is the same for every choice of parameters.
    pub indicator_count: usize,
    /// How the circuit was changed.
    pub notices: Vec<String>,
    /// Present if there are comparisons, which may turn out to need boundary layers.
    plain: Option<Arc<Plain>>,
}

/// What a [`Model`] without boundary layers is made from.
struct Plain {
    circuit: Circuit,
    usual: Option<Circuit>,
}

/// What a start depends on besides the circuit. It is part of a serialised state.
#[derive(Educe, Debug, Default, PartialEq, Serialize, Deserialize)]
#[educe(Clone)]
pub struct Setup {
    /// Replaces defaults by position, and may be short.
    pub parameters: Vec<Option<f64>>,
    /// Replaces defaults by position, and may be short.
    pub inputs: Vec<Option<f64>>,
    pub start_time: f64,
    /// Replaces the circuit's own.
    pub tolerance: Option<f64>,
}

impl CompiledModel {
    /// Binds the parameters and reduces the circuit.
    pub(crate) fn new(circuit: &Circuit, setup: &Setup, binder: &mut Binder) -> Result<Self> {
        let mut bound = binder.circuit(circuit)?;
        for k in 0..bound.integrands.len() {
            bound.integrands[k] = without_means(&bound.integrands[k], &bound.integrands[..k]);
        }
        if !bound.discretes.is_empty() {
            short_unloaded_resistances(&mut bound);
        }
        let (events, mut notices) = (count_events(circuit), cancel_guarded_factors(&mut bound));
        notices.extend(add_leaks(&mut bound));
        notices.extend(add_air_inductances(&mut bound));
        notices.extend(shunt_cut_off_windings(&mut bound));
        if events > 0 {
            follow_rounded_corners(&mut bound);
            make_guards_passable(&mut bound);
        }
        let tolerance = setup.tolerance.or(circuit.experiment.tolerance).filter(|&tolerance| tolerance > 0.0);
        let tolerance =
            tolerance.map_or(DEFAULT_TOLERANCE, |tolerance| tolerance.clamp(TOLERANCES.0, TOLERANCES.1));
        let usual = setup.parameters.iter().any(Option::is_some).then(|| circuit.bind(&[]).ok()).flatten();
        let plain = (events > 0).then(|| Arc::new(Plain { circuit: bound.clone(), usual: usual.clone() }));
        let compiled = Self::reduce(bound, usual, tolerance)?;
        Ok(Self { indicator_count: events.max(compiled.indicator_count), notices, plain, ..compiled })
    }

    /// The same circuit with just these boundary layers, if it can have them and keep its states.
    pub fn with_layers(&self, layers: &[Layer]) -> Option<Self> {
        let plain = self.plain.as_ref()?;
        let circuit = with_layers(&plain.circuit, layers)?;
        let layered = Self::reduce(circuit, plain.usual.clone(), self.tolerance).ok()?;
        let (indicator_count, plain) = (self.indicator_count, self.plain.clone());
        (layered.model.state_variables() == self.model.state_variables()).then(|| Self {
            indicator_count,
            plain,
            ..layered
        })
    }

    /// What a [`Layer`] calls a comparison.
    pub fn comparison_number(&self, comparison: &Expr) -> Option<u32> {
        let laws = self.plain.as_ref()?.circuit.branches.iter().map(|branch| branch.law.expr());
        comparisons(laws).iter().position(|each| each.is(comparison)).map(|number| number as u32)
    }

    fn reduce(bound: Circuit, usual: Option<Circuit>, tolerance: f64) -> Result<Self> {
        let model = Model::new(bound, usual)?;
        let integrand = |expr| OutputEquation::new(&model.system, expr);
        Ok(Self {
            sources: Sources::new(&model, tolerance)?,
            rules: Rules::new(&model)?,
            integrands: model.circuit.integrands.iter().map(integrand).collect::<Result<_>>()?,
            tolerance,
            indicator_count: model.system.modes.len(),
            notices: Vec::new(),
            plain: None,
            model,
        })
    }

    #[inline]
    pub fn system(&self) -> &System {
        &self.model.system
    }

    /// The values that the inputs start with.
    fn first_inputs(&self, setup: &Setup) -> Result<Vec<f64>> {
        let input = |(k, port): (usize, &Port)| {
            let value = setup.inputs.get(k).copied().flatten().or(port.value.number());
            value.filter(|value| value.is_finite()).ok_or_else(|| {
                Error::new(format!("input {} does not start as a finite number; check its value", port.name))
            })
        };
        self.model.circuit.inputs.iter().enumerate().map(input).collect()
    }
}

/// The comparisons in the laws and the rules that more than parameters decide.
fn count_events(circuit: &Circuit) -> usize {
    let laws = circuit.branches.iter().map(|branch| branch.law.expr());
    comparisons(laws.chain(circuit.discretes.iter().flat_map(Discrete::rules))).len()
}
