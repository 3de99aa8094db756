//! The energy that the exchange of values creates at each power port under Co-Simulation.
//!
//! The circuit takes an input u and gives an answer y, and the two sides agree on the work only if they agree on u.
//! A jump of u at a communication point shows that the host's u left the circuit's during the step h before it.
//! Taking that gap to have grown evenly, the host's work less the circuit's is
//!
//! ```text
//! y h jump / 2                      for a voltage, a current, a speed, or a force that a speed answers
//! (y - y before) jump / 2           for a force that a position answers
//! (y as held - y at present) jump   for a position, where the jump itself does the circuit's share of the work
//! ```

use educe::Educe;
use serde::{Deserialize, Serialize};

use super::Model;
use super::run::Run;
use crate::circuit::Circuit;
use crate::fmi::log::{Category, Log};
use crate::ids::InputId;
use crate::outputs::without_means;
use crate::run::{Simulation, Watch};
use crate::variables::Role;
use crate::variables::ports::{Position, PowerPort};

/// The energy is judged over so many steps in a row with a jump. A lone jump is a switching, and no fault.
const WINDOW: u32 = 16;
/// A coupling that creates this share of the energy that it passes is unstable, or nearly so.
const WRONG_SHARE: f64 = 0.3;
/// The share goes with the step, and this one is a small error.
const GOOD_SHARE: f64 = 0.02;
/// A window that passes less than this share of the run's energy, or this many joules, holds only rounding.
const NOTICEABLE_SHARE: f64 = 1e-6;
const NOTICEABLE_ENERGY: f64 = 1e-15;

/// Part of the FMU state.
#[derive(Educe, Default, Serialize, Deserialize)]
#[educe(Clone)]
pub struct Ledger {
    /// The length of the last step, and zero before the first.
    pub step: f64,
    /// When the answers were last read.
    time: Option<f64>,
    /// For each power port, or none before the first jump.
    accounts: Vec<Account>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Account {
    created: f64,
    passed: f64,
    /// The input and the answer when the answers were read.
    input: f64,
    answer: f64,
    /// For each unit of a jump, the energy that it creates, and that which the port passes besides `steady`.
    created_by_jump: f64,
    passed_by_jump: f64,
    steady: f64,
    window: Window,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Window {
    steps: u32,
    has_jumped: bool,
    created: f64,
    passed: f64,
}

/// What a run keeps for its ledger, and no state holds.
#[derive(Default)]
pub struct Readings {
    /// For each power port, its answer and that answer's present value.
    watches: Vec<Option<[Watch; 2]>>,
    has_warned: bool,
}

impl Ledger {
    pub fn created(&self, port: usize) -> f64 {
        self.accounts.get(port).map_or(0.0, |account| account.created)
    }

    /// Whether it can be that of a model with so many power ports.
    pub fn fits(&self, ports: usize) -> bool {
        (self.accounts.is_empty() || self.accounts.len() == ports)
            && self
                .accounts
                .iter()
                .all(|account| account.created.is_finite() && account.window.steps <= WINDOW)
    }

    /// Call it before the input jumps.
    #[inline(never)]
    pub(super) fn book_jump(&mut self, id: InputId, jump: f64, run: &mut Run, model: &Model, log: &Log) {
        // Any input's jump may move any answer, so all are read before the first.
        if self.time != Some(run.simulation.time()) {
            read_answers(self, run, &model.power_ports, &model.resource.circuit);
        }
        let Some(k) = model.port_of_input[id.index()] else { return };
        let Some(account) = self.accounts.get_mut(k) else { return };
        if let Some(share) = account.book(jump)
            && !std::mem::replace(&mut run.readings.has_warned, true)
        {
            self.warn_of_energy(k, share, model, log);
        }
    }

    #[cold]
    fn warn_of_energy(&self, k: usize, share: f64, model: &Model, log: &Log) {
        let port = &model.power_ports[k];
        let roles = [Role::Input(port.input), Role::Output(port.answer), Role::EnergyCreated(port.input)];
        let [input, answer, created] = roles.map(|role| model.name(role));
        let (time, step) = (self.time.unwrap_or_default(), self.step);
        let warning = format_args!(
            "by t = {time:.3e} s, the jumps of {input} between steps make or lose {:.0} % of the energy that passes with \
             {answer} (see {created}). If {input} depends on {answer}, the coupling is unstable or inaccurate at the \
             step of {step:.1e} s; try {:.0e} s",
            100.0 * share,
            step * GOOD_SHARE / share
        );
        log.insist(Category::Warning, warning);
    }
}

fn read_answers(ledger: &mut Ledger, run: &mut Run, ports: &[PowerPort], circuit: &Circuit) {
    let (simulation, watches) = (&mut run.simulation, &mut run.readings.watches);
    if watches.is_empty() {
        watches.extend(ports.iter().map(|port| watch_answer(simulation, port, circuit)));
    }
    let (time, step) = (simulation.time(), ledger.step);
    let follows_on = ledger.time.replace(time).is_some_and(|last| time - last < 1.5 * step);
    ledger.accounts.resize(ports.len(), Account::default());
    for ((account, port), watches) in ledger.accounts.iter_mut().zip(ports).zip(watches) {
        let input = simulation.input(port.input);
        let mut read = |k: usize| watches.map_or(0.0, |watches| value_or_zero(simulation, watches[k]));
        let answer = read(0);
        let (input_before, before) =
            if follows_on { (account.input, account.answer) } else { (input, answer) };
        let (created_by_jump, passed_by_jump, steady) = match port.position {
            None => (answer * step / 2.0, answer * step / 2.0, answer * step * input),
            Some(Position::Answer) => {
                ((answer - before) / 2.0, (answer - before) / 2.0, (answer - before) * input)
            }
            Some(Position::Input) => {
                // A host holds a mean over the step that it spans, and a sample over the step after it.
                let present = read(1);
                let held = if present == answer { before } else { answer };
                (held - present, held, held * (input - input_before))
            }
        };
        account.passed += account.close_step(follows_on);
        (account.input, account.answer) = (input, answer);
        [account.created_by_jump, account.passed_by_jump, account.steady] =
            [created_by_jump, passed_by_jump, steady].map(|energy| port.factor * energy);
    }
}

#[cold]
fn watch_answer(simulation: &mut Simulation, port: &PowerPort, circuit: &Circuit) -> Option<[Watch; 2]> {
    let answer = &circuit.outputs[port.answer].value;
    let watch = simulation.watch(answer).ok()?;
    match port.position {
        Some(Position::Input) => {
            Some([watch, simulation.watch(&without_means(answer, &circuit.integrands)).ok()?])
        }
        _ => Some([watch; 2]),
    }
}

/// An answer that has no value is an error for the host that reads it, and counts as zero here.
#[inline(always)]
fn value_or_zero(simulation: &mut Simulation, watch: Watch) -> f64 {
    let mut value = [0.0];
    match simulation.values_at_hand(std::iter::once(watch), &mut value) {
        0 => simulation.value(watch).unwrap_or(0.0),
        _ => value[0],
    }
}

impl Account {
    /// Returns the energy that the step passed.
    fn close_step(&mut self, follows_on: bool) -> f64 {
        let passed = self.steady.abs();
        if follows_on && std::mem::take(&mut self.window.has_jumped) && self.window.steps < WINDOW {
            self.window.passed += passed;
        } else {
            self.window = Window::default();
        }
        passed
    }

    /// Returns the share of the passing energy that was created, if a window ends and that is too much.
    fn book(&mut self, jump: f64) -> Option<f64> {
        let created = self.created_by_jump * jump;
        if !(self.created + created).is_finite() {
            return None;
        }
        self.input += jump;
        self.created += created;
        self.steady += self.passed_by_jump * jump;
        let window = &mut self.window;
        window.created += created;
        window.steps += u32::from(!std::mem::replace(&mut window.has_jumped, true));
        if window.steps < WINDOW {
            return None;
        }
        let passed = (window.passed + self.steady.abs()).max(window.created.abs());
        let is_noticeable = passed > NOTICEABLE_ENERGY.max(NOTICEABLE_SHARE * self.passed);
        Some(window.created.abs() / passed).filter(|&share| is_noticeable && share > WRONG_SHARE)
    }
}
