//! Straight-line programs: arithmetic on numbered cells of memory, with no branch and no loop.
//!
//! A [`Graph`] is built, and [`Program::new`] turns it into routines. On x86-64 with AVX they are machine code, with like
//! operations in vector registers. Elsewhere, and where the host forbids executable memory, they are interpreted. Both do
//! the same operations on the same operands, so their results agree bit for bit.

mod dataflow;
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

use dataflow::Dataflow;
use functions::Batch;
pub use graph::{Graph, Routine, Value};
use interpreter::Interpreted;
use plan::Plan;
pub use tape::Tape;

/// A shorter program is not worth a page of executable memory.
#[cfg(target_arch = "x86_64")]
const LEAST_NATIVE_OPERATIONS: usize = 32;
/// If this environment variable is set, no machine code is made. It is for hosts that end a process which tries.
#[cfg(target_arch = "x86_64")]
const INTERPRET: &str = "CPHFMU_INTERPRET";

pub struct Program {
    routines: [Vec<Segment>; Routine::COUNT],
    operations: [usize; Routine::COUNT],
    memory: Vec<f64>,
}

struct Segment {
    code: Code,
    /// The functions that are called after it.
    batches: Vec<Batch>,
}

enum Code {
    Interpreted(Interpreted),
    #[cfg(target_arch = "x86_64")]
    Native(x86::Function),
}

impl Program {
    pub fn new(graph: &Graph) -> Self {
        #[cfg(target_arch = "x86_64")]
        if graph.size() >= LEAST_NATIVE_OPERATIONS && std::env::var_os(INTERPRET).is_none() {
            let mut flow = Dataflow::new(graph);
            let operations = flow.operations();
            x86::vectorise(&mut flow);
            let plan = Plan::new(flow);
            if let Some((functions, cells)) = x86::compile(&plan) {
                return Self::with_code(plan, functions.into_iter().map(Code::Native), cells, operations);
            }
        }
        Self::interpreted(graph)
    }

    fn interpreted(graph: &Graph) -> Self {
        let flow = Dataflow::new(graph);
        let (operations, plan) = (flow.operations(), Plan::new(flow));
        let (segments, cells) = interpreter::prepare(&plan);
        Self::with_code(plan, segments.into_iter().map(Code::Interpreted), cells, operations)
    }

    /// `code` is that of each segment.
    fn with_code(
        plan: Plan,
        code: impl Iterator<Item = Code>,
        cells: usize,
        operations: [usize; Routine::COUNT],
    ) -> Self {
        let Plan { routines, segments, mut memory, .. } = plan;
        memory.resize(cells, 0.0);
        let mut segments =
            code.zip(segments).map(|(code, planned)| Segment { code, batches: planned.batches });
        let routines = std::array::from_fn(|k| segments.by_ref().take(routines[k].len()).collect());
        Self { routines, operations, memory }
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
        for Segment { code, batches } in &self.routines[routine.index()] {
            match code {
                Code::Interpreted(segment) => segment.run(memory),
                #[cfg(target_arch = "x86_64")]
                Code::Native(function) => function.run(memory),
            }
            if !batches.is_empty() {
                functions::apply(batches, memory);
            }
        }
    }
}
