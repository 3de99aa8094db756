//! Guarded quotients whose dividend has the divisor as a factor, as the torque `e * i / (w + 1e-6)` does with `e = k * w`.
//!
//! The guard leaves a notch at `w = 0`, where the quotient falls from `k * i` to nothing. A motor that starts against a load
//! comes to rest in it. SPICE's steps are far longer than the notch is wide and pass over it, so that its users see the
//! motor turn. Cancelling the factor gives that result, and changes the law by the guard's share of the divisor elsewhere.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::circuit::{Circuit, Law};
use crate::expr::{Expr, Leaf, Memo, Op, Reads};
use crate::ids::{BranchId, NodeId};
use crate::method::tree::Tree;
use crate::name_list;

/// A larger constant beside a divisor is part of the model, and no mere guard.
const LARGEST_GUARD: f64 = 1e-3;
/// A voltage is traced through at most this many controlled sources in a row.
const DEEPEST: usize = 24;

/// Returns the notices.
pub fn cancel_guarded_factors(circuit: &mut Circuit) -> Vec<String> {
    let (mut sources, mut memo) = (None, Memo::default());
    let (mut laws, mut kept) = (Vec::new(), Vec::new());
    for (k, branch) in circuit.branches.iter().enumerate() {
        let law = memo.fold(branch.law.expr(), |expr, operands: &[Expr]| {
            let expr = expr.with_operands(operands);
            let Some((dividend, divisor)) = guarded_quotient(&expr) else { return expr };
            let sources = sources.get_or_insert_with(|| Sources::new(circuit));
            match sources.cancelled(dividend, divisor) {
                // An author who sees the factor on both sides may mean the notch, as a stop for a store that runs empty.
                Some(_) if dividend.leaves().iter().any(|leaf| divisor.leaves().contains(leaf)) => {
                    kept.push(&branch.name);
                    expr
                }
                cancelled => cancelled.unwrap_or(expr),
            }
        });
        if !law.is(branch.law.expr()) {
            laws.push((k, law));
        }
    }
    let notice = |names: Vec<&String>, outcome: &str| {
        (!names.is_empty()).then(|| {
            format!(
                "the guard on a divisor in {} leaves a narrow dead spot where dividend and divisor both vanish, which \
                 SPICE steps over; {outcome}",
                name_list(names)
            )
        })
    };
    let changed = laws.iter().map(|(k, _)| &circuit.branches[*k].name).collect();
    let notices = [
        notice(changed, "their common factor is cancelled, so that the run cannot stall there"),
        notice(kept, "this run may stall there, unless you cancel their common factor"),
    ];
    for (k, law) in laws {
        circuit.branches[k].law = circuit.branches[k].law.map(|_| law);
    }
    notices.into_iter().flatten().collect()
}

/// The dividend, and the divisor without its guard.
fn guarded_quotient(expr: &Expr) -> Option<(&Expr, &Expr)> {
    let (Op::Div, [dividend, guarded]) = parts(expr)? else { return None };
    let (Op::Add, [first, second]) = parts(guarded)? else { return None };
    let (guard, divisor) = if first.number().is_some() { (first, second) } else { (second, first) };
    (guard.number()?.abs() <= LARGEST_GUARD && dividend.reads() == Reads::Circuit)
        .then_some((dividend, divisor))
}

fn parts(expr: &Expr) -> Option<(Op, &[Expr])> {
    if let Expr::Term(term) = expr { Some((term.op(), term.operands())) } else { None }
}

/// The `x` of `abs(x)`.
fn under_magnitude(expr: &Expr) -> Option<&Expr> {
    let (Op::Select, [_, positive, negative]) = parts(expr)? else { return None };
    matches!(parts(negative)?, (Op::Neg, [negated]) if negated.is(positive)).then_some(positive)
}

/// The voltage sources, through which one law reads what others compute.
struct Sources<'a> {
    circuit: &'a Circuit,
    tree: Tree,
}

impl<'a> Sources<'a> {
    fn new(circuit: &'a Circuit) -> Self {
        let is_source = |id: &BranchId| matches!(circuit.branch(*id).law, Law::VoltageSource(_));
        Self {
            circuit,
            tree: Tree::grow(circuit, (0..circuit.branches.len()).map(BranchId::new).filter(is_source)),
        }
    }

    /// The quotient, if the divisor is a factor of the dividend and the circuit can come to rest on its zero.
    fn cancelled(&self, dividend: &Expr, divisor: &Expr) -> Option<Expr> {
        let (scale, factor) = self.traced(divisor);
        // Any other function may be zero over a range, in which the quotient is meant to be zero too.
        let variable = under_magnitude(&factor).unwrap_or(&factor);
        let is_plain = matches!(variable, Expr::Leaf(_)) || !variable.has_events();
        if !is_plain || self.is_prescribed(variable) {
            return None;
        }
        let rest = Division { sources: self, factor: &factor, of_laws: FxHashMap::default() }
            .of(dividend, DEEPEST)?;
        // `x / (x + guard)` by itself asks whether x is zero.
        (rest.reads() == Reads::Circuit).then(|| rest / scale)
    }

    /// The same as a number times something that is neither a multiple nor one source's voltage.
    fn traced(&self, expr: &Expr) -> (f64, Expr) {
        let (mut scale, mut expr) = (1.0, expr);
        for _ in 0..DEEPEST {
            let (factor, inner) = match (expr, parts(expr)) {
                (&Expr::Leaf(Leaf::Voltage(from, to)), _) => match self.between(from, to).as_deref() {
                    Some(&[(id, sign)]) => (sign, self.circuit.branch(id).law.expr()),
                    _ => break,
                },
                (_, Some((Op::Mul, [Expr::Number(factor), inner] | [inner, Expr::Number(factor)]))) => {
                    (*factor, inner)
                }
                (_, Some((Op::Div, [inner, Expr::Number(divisor)]))) => (1.0 / divisor, inner),
                (_, Some((Op::Neg, [inner]))) => (-1.0, inner),
                _ => break,
            };
            (scale, expr) = (scale * factor, inner);
        }
        (scale, expr.clone())
    }

    /// Whether it follows from the independent sources alone, so that nothing feeds back on it.
    fn is_prescribed(&self, expr: &Expr) -> bool {
        let (mut pending, mut seen) = (vec![expr], FxHashSet::default());
        while let Some(expr) = pending.pop() {
            for leaf in expr.leaves().into_iter().filter(|&leaf| Expr::from(leaf).reads() == Reads::Circuit) {
                let Leaf::Voltage(from, to) = leaf else { return false };
                let Some(path) = self.between(from, to) else { return false };
                let unseen = path.into_iter().filter(|&(id, _)| seen.insert(id));
                pending.extend(unseen.map(|(id, _)| self.circuit.branch(id).law.expr()));
            }
        }
        true
    }

    /// The sources whose voltages add up to that between two nodes, with their signs.
    fn between(&self, from: NodeId, to: NodeId) -> Option<Vec<(BranchId, f64)>> {
        (self.tree.root(from) == self.tree.root(to)).then(|| self.tree.path(from, to).collect())
    }
}

/// Taking one factor out of expressions.
struct Division<'a> {
    sources: &'a Sources<'a>,
    factor: &'a Expr,
    of_laws: FxHashMap<BranchId, Option<Expr>>,
}

impl Division<'_> {
    /// `None` unless every term has the factor.
    fn of(&mut self, root: &Expr, depth: usize) -> Option<Expr> {
        Memo::default().fold(root, |expr, rests: &[Option<Expr>]| match (expr, parts(expr), rests) {
            _ if expr.is(self.factor) => Some(Expr::ONE),
            _ if expr.is_zero() => Some(Expr::ZERO),
            (&Expr::Leaf(Leaf::Voltage(from, to)), ..) => self.of_voltage(from, to, depth.checked_sub(1)?),
            (
                _,
                Some((
                    Op::Sub,
                    &[Expr::Leaf(Leaf::Voltage(from, base)), Expr::Leaf(Leaf::Voltage(to, same))],
                )),
                _,
            ) if base == same => self.of_voltage(from, to, depth.checked_sub(1)?),
            (_, Some((Op::Add | Op::Sub, _)), [Some(a), Some(b)]) => {
                Some(expr.with_operands(&[a.clone(), b.clone()]))
            }
            (_, Some((Op::Neg, _)), [Some(a)]) => Some(-a),
            (_, Some((Op::Mul, [_, other])), [Some(rest), _])
            | (_, Some((Op::Mul, [other, _])), [_, Some(rest)]) => Some(rest * other),
            (_, Some((Op::Div, [_, divisor])), [Some(rest), _]) => Some(rest / divisor),
            (_, Some((Op::Select, [condition, ..])), [_, Some(a), Some(b)]) => Some(condition.select(a, b)),
            _ => None,
        })
    }

    fn of_voltage(&mut self, from: NodeId, to: NodeId, depth: usize) -> Option<Expr> {
        let mut sum = Expr::ZERO;
        for (id, sign) in self.sources.between(from, to)? {
            if !self.of_laws.contains_key(&id) {
                // A law that reads itself has no such factor.
                self.of_laws.insert(id, None);
                let rest = self.of(self.sources.circuit.branch(id).law.expr(), depth);
                self.of_laws.insert(id, rest);
            }
            sum = sum + sign * self.of_laws[&id].clone()?;
        }
        Some(sum)
    }
}
