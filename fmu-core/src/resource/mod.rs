//! The circuit as it is stored in an FMU: versioned JSON with one item on each line.
//!
//! Expressions are a flat table of terms, each of which reads only earlier ones. A term that several expressions
//! share is stored once and is shared again after loading, which matters: it is one switch, and not two.

mod arrays;
mod check;
mod layout;
mod operand;
#[cfg(test)]
mod tests;

use std::fmt;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::circuit::Circuit;
use crate::expr::{Array, Expr, Memo, Op};
use crate::run::StateVariable;
use crate::{Error, Result};
use arrays::Arrays;
use operand::Operand;

/// The file's name under `resources/`.
pub const FILE_NAME: &str = "circuit.json";

const FORMAT: &str = "cphfmu circuit";
const LATEST_VERSION: u32 = 2;

/// A circuit, with what its model description promises to the host.
pub struct Resource {
    pub circuit: Circuit,
    /// The states at the default parameters.
    pub states: Vec<StateVariable>,
    /// For each state, the power of two that the host sees as 1. OpenModelica ignores nominals, and would allow a
    /// charge an error of a microcoulomb. The scales follow no parameter or input, so a state means the same in
    /// every run.
    pub scales: Vec<f64>,
    pub indicators: usize,
}

#[derive(Serialize, Deserialize)]
struct Stored {
    format: String,
    version: u32,
    states: Vec<StateVariable>,
    scales: Vec<f64>,
    indicators: u32,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    arrays: Vec<Vec<f64>>,
    terms: Vec<(Op, SmallVec<[Operand; 2]>)>,
    circuit: Circuit<Operand>,
}

impl Stored {
    /// A circuit is written in the oldest version that can hold it, so that its GUID and its states stay valid.
    fn least_version(&self) -> u32 {
        let additions = [
            // Boolean ports, rates and shafts.
            self.circuit.inputs.iter().chain(&self.circuit.outputs).any(|port| !port.kind.is_real()),
            // Tables.
            !self.arrays.is_empty(),
            // Delays, lines and cores.
            !self.circuit.delays.is_empty() || !self.circuit.accounts.is_empty(),
            // Noise.
            self.terms.iter().any(|term| term.0 == Op::Random),
            // Logic.
            !self.circuit.discretes.is_empty(),
        ];
        if additions.contains(&true) { 2 } else { 1 }
    }
}

/// What every version starts with.
#[derive(Deserialize)]
struct Header {
    format: String,
    version: u32,
}

impl Resource {
    pub fn encode(&self) -> Result<Vec<u8>> {
        let (mut terms, mut arrays, mut memo) = (Vec::new(), Arrays::default(), Memo::default());
        let circuit = self.circuit.map(|root| {
            memo.fold(root, |expr, operands| match expr {
                Expr::Number(value) => Operand::Number(*value),
                Expr::Leaf(leaf) => Operand::Leaf(*leaf),
                Expr::Term(term) => {
                    let array = term.array().map(|array| Operand::Array(arrays.position(array)));
                    terms.push((term.op(), operands.iter().copied().chain(array).collect()));
                    Operand::Term(terms.len() as u32 - 1)
                }
            })
        });
        let (states, scales, indicators) = (self.states.clone(), self.scales.clone(), self.indicators as u32);
        let (format, arrays) = (FORMAT.into(), arrays.stored);
        let mut stored = Stored { format, version: 0, states, scales, indicators, arrays, terms, circuit };
        stored.version = stored.least_version();
        check::check(&stored).map_err(|flaw| Error::new(format!("the circuit cannot be stored: {flaw}")))?;
        layout::to_lines(&stored).map_err(|error| Error::new(error.to_string()))
    }

    /// Whatever the bytes, the result is an error or a circuit whose every index and leaf is in its place.
    pub fn decode(bytes: &[u8]) -> Result<Self> {
        let stored = parse(bytes)?;
        check::check(&stored).map_err(damaged)?;
        let (mut terms, mut operands) = (Vec::with_capacity(stored.terms.len()), Vec::new());
        let arrays: Vec<Array> = stored.arrays.into_iter().map(Array::new).collect();
        for (op, stored) in &stored.terms {
            operands.clear();
            operands.extend(stored.iter().map(|operand| operand.to_expr(&terms)));
            terms.push(match stored.last() {
                Some(&Operand::Array(k)) => arrays[k as usize].apply(*op, &operands[0]),
                _ => Expr::apply(*op, &operands),
            });
        }
        let circuit = stored.circuit.map(|operand| operand.to_expr(&terms));
        Ok(Self {
            circuit,
            states: stored.states,
            scales: stored.scales,
            indicators: stored.indicators as usize,
        })
    }
}

fn parse(bytes: &[u8]) -> Result<Stored> {
    // Checking the whole text at once is faster than checking each string.
    let text = str::from_utf8(bytes).map_err(damaged)?;
    match serde_json::from_str::<Stored>(text) {
        Ok(stored) => check_version(&stored.format, stored.version).map(|()| stored),
        Err(error) => {
            if let Ok(header) = serde_json::from_str::<Header>(text) {
                check_version(&header.format, header.version)?;
            }
            Err(damaged(error))
        }
    }
}

fn check_version(format: &str, version: u32) -> Result<()> {
    match (format, version) {
        (FORMAT, 1..=LATEST_VERSION) => Ok(()),
        (FORMAT, _) => Err(Error::new(format!(
            "{FILE_NAME} has format version {version}, and this FMU reads up to version {LATEST_VERSION}; export it again"
        ))),
        _ => Err(damaged("it is not a cphfmu circuit")),
    }
}

fn damaged(flaw: impl fmt::Display) -> Error {
    Error::new(format!("{FILE_NAME} is damaged: {flaw}; export the FMU again"))
}

/// A hash that tells accidents apart. That of the stored circuit is the model's identity, and prints as its GUID.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fingerprint(pub [u8; 16]);

impl Fingerprint {
    pub fn of(bytes: &[u8]) -> Self {
        Self(siphasher::sip128::SipHasher13::new().hash(bytes).as_bytes())
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (k, byte) in self.0.iter().enumerate() {
            write!(f, "{}{byte:02x}", if matches!(k, 4 | 6 | 8 | 10) { "-" } else { "" })?;
        }
        Ok(())
    }
}
