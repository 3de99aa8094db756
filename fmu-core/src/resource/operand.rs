//! An expression in the stored form: a JSON number, or a word and its positions, such as `"voltage 2 0"`.

use std::fmt;

use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::expr::{Expr, Leaf};
use crate::ids::{BranchId, DelayId, DiscreteId, InputId, IntegralId, NodeId, ParameterId, WaveformId};

#[derive(Clone, Copy, Debug)]
pub enum Operand {
    Number(f64),
    Leaf(Leaf),
    /// A position in the table of terms.
    Term(u32),
    /// A position in the table of arrays. It follows the operand of a look-up, and is no expression.
    Array(u32),
}

impl Operand {
    pub fn to_expr(self, terms: &[Expr]) -> Expr {
        match self {
            Self::Number(value) => value.into(),
            Self::Leaf(leaf) => leaf.into(),
            Self::Term(k) => terms[k as usize].clone(),
            Self::Array(_) => f64::NAN.into(),
        }
    }

    fn parse(text: &str) -> Option<Self> {
        let mut words = text.split([' ']);
        let word = words.next()?;
        let mut position = || words.next()?.parse::<u32>().ok();
        let operand = match word {
            "inf" => Self::Number(f64::INFINITY),
            "-inf" => Self::Number(f64::NEG_INFINITY),
            "NaN" => Self::Number(f64::NAN),
            "array" => Self::Array(position()?),
            "term" => Self::Term(position()?),
            _ => Self::Leaf(match word {
                "time" => Leaf::Time,
                "parameter" => Leaf::Parameter(ParameterId(position()?)),
                "input" => Leaf::Input(InputId(position()?)),
                "waveform" => Leaf::Waveform(WaveformId(position()?)),
                "discrete" => Leaf::Discrete(DiscreteId(position()?)),
                "delayed" => Leaf::Delayed(DelayId(position()?)),
                "transit" => Leaf::InTransit(DelayId(position()?)),
                "voltage" => Leaf::Voltage(NodeId(position()?), NodeId(position()?)),
                "current" => Leaf::Current(BranchId(position()?)),
                "stored" => Leaf::Stored(BranchId(position()?)),
                "integral" => Leaf::Integral(IntegralId(position()?)),
                "mean" => Leaf::Mean(IntegralId(position()?)),
                _ => return None,
            }),
        };
        words.next().is_none().then_some(operand)
    }
}

impl fmt::Display for Operand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(value) => write!(f, "{value}"),
            Self::Term(k) => write!(f, "term {k}"),
            Self::Array(k) => write!(f, "array {k}"),
            Self::Leaf(Leaf::Time) => write!(f, "time"),
            Self::Leaf(Leaf::Parameter(id)) => write!(f, "parameter {}", id.0),
            Self::Leaf(Leaf::Input(id)) => write!(f, "input {}", id.0),
            Self::Leaf(Leaf::Waveform(id)) => write!(f, "waveform {}", id.0),
            Self::Leaf(Leaf::Discrete(id)) => write!(f, "discrete {}", id.0),
            Self::Leaf(Leaf::Delayed(id)) => write!(f, "delayed {}", id.0),
            Self::Leaf(Leaf::InTransit(id)) => write!(f, "transit {}", id.0),
            Self::Leaf(Leaf::Voltage(from, to)) => write!(f, "voltage {} {}", from.0, to.0),
            Self::Leaf(Leaf::Current(id)) => write!(f, "current {}", id.0),
            Self::Leaf(Leaf::Stored(id)) => write!(f, "stored {}", id.0),
            Self::Leaf(Leaf::Integral(id)) => write!(f, "integral {}", id.0),
            Self::Leaf(Leaf::Mean(id)) => write!(f, "mean {}", id.0),
            Self::Leaf(made_by_the_method) => write!(f, "{made_by_the_method:?}"),
        }
    }
}

impl Serialize for Operand {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Number(value) if value.is_finite() => serializer.serialize_f64(*value),
            _ => serializer.collect_str(self),
        }
    }
}

impl<'de> Deserialize<'de> for Operand {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(OperandVisitor)
    }
}

struct OperandVisitor;

impl Visitor<'_> for OperandVisitor {
    type Value = Operand;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a number, a term or a quantity of the circuit")
    }

    fn visit_f64<E>(self, value: f64) -> Result<Operand, E> {
        Ok(Operand::Number(value))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Operand, E> {
        Ok(Operand::Number(value as f64))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Operand, E> {
        Ok(Operand::Number(value as f64))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Operand, E> {
        Operand::parse(text).ok_or_else(|| E::invalid_value(de::Unexpected::Str(text), &self))
    }
}
