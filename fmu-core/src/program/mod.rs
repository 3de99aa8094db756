//! Straight-line programs: arithmetic on numbered cells of memory, with no branch and no loop.
//!
//! A [`Graph`] is built, and [`Program::new`] turns it into routines. On x86-64 with AVX they are machine code. Elsewhere,
//! and where the host forbids executable memory, they are interpreted. Both do the same operations on the same
//! operands, so their results agree bit for bit.

mod functions;
mod graph;
mod interpreter;
mod lower;
mod plan;
mod schedule;
mod tape;
#[cfg(test)]
mod tests;
#[cfg(target_arch = "x86_64")]
mod x86;

use functions::Batch;
pub use graph::{Graph, Routine, Value};
use interpreter::Interpreter;
use plan::Plan;
pub use tape::Tape;

/// A shorter program is not worth a page of executable memory.
#[cfg(target_arch = "x86_64")]
const LEAST_NATIVE_OPERATIONS: usize = 32;
/// If this environment variable is set, no machine code is made. It is for hosts that end a process which tries.
#[cfg(target_arch = "x86_64")]
const INTERPRET: &str = "CPHFMU_INTERPRET";

pub struct Program {
    /// The numbers of each routine's segments.
    routines: Vec<std::ops::Range<usize>>,
    /// The functions that are called after each segment.
    batches: Vec<Vec<Batch>>,
    operations: Vec<usize>,
    code: Code,
    memory: Vec<f64>,
}

enum Code {
    Interpreted(Interpreter),
    #[cfg(target_arch = "x86_64")]
    Native(x86::Native),
}

impl Program {
    pub fn new(graph: &Graph) -> Self {
        let plan = Plan::new(graph);
        #[cfg(target_arch = "x86_64")]
        if graph.size() >= LEAST_NATIVE_OPERATIONS
            && std::env::var_os(INTERPRET).is_none()
            && let Some((native, cells)) = x86::Native::new(&plan)
        {
            return Self::with_code(plan, Code::Native(native), cells);
        }
        Self::interpreted(plan)
    }

    fn interpreted(plan: Plan) -> Self {
        let (interpreter, cells) = Interpreter::new(&plan);
        Self::with_code(plan, Code::Interpreted(interpreter), cells)
    }

    fn with_code(plan: Plan, code: Code, cells: usize) -> Self {
        let operations = plan.routines.iter().map(|span| plan.operations(span.clone())).collect();
        let Plan { routines, segments, mut memory, .. } = plan;
        memory.resize(cells, 0.0);
        let batches = segments.into_iter().map(|segment| segment.batches).collect();
        Self { routines, batches, operations, code, memory }
    }

    /// The memory to copy before a first run. The graph's own cells come first.
    pub fn memory(&self) -> &[f64] {
        &self.memory
    }

    /// A routine's cost, in additions or multiplications.
    #[inline]
    pub fn operations(&self, routine: Routine) -> usize {
        self.operations[routine.index()]
    }

    /// The earlier routines that this one takes values from must have run since their inputs last changed.
    #[inline(always)]
    pub fn run(&self, routine: Routine, memory: &mut [f64]) {
        for segment in self.routines[routine.index()].clone() {
            match &self.code {
                Code::Interpreted(interpreter) => interpreter.run(segment, memory),
                #[cfg(target_arch = "x86_64")]
                Code::Native(native) => native.run(segment, memory),
            }
            if !self.batches[segment].is_empty() {
                functions::apply(&self.batches[segment], memory);
            }
        }
    }
}
