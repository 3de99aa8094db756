//! Going through seeds, counting what happens, and reducing the circuits that fail.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::checks::Failure;
use crate::drive::Drive;
use crate::pieces::draw;
use crate::seeds::seeds;

/// So many failures of the usual seeds are reduced and printed whole. The others get a line each, unless they were listed.
const REDUCED: usize = 4;

/// Checks the circuits of `count` seeds, or of those that the environment asks for. None is skipped.
pub fn survey(count: u64, check: impl Fn(&Drive) -> Result<(), Failure>) -> Failed {
    let check = |drive: &Drive| {
        catch_unwind(AssertUnwindSafe(|| check(drive))).unwrap_or(Err(Failure::Stopped("panicked".into())))
    };
    let (mut tried, mut wrong, mut stopped) = (0, Vec::new(), Vec::new());
    let listed = listed_seeds();
    let chosen: Box<dyn Iterator<Item = u64>> = match &listed {
        Some(listed) => Box::new(listed.iter().copied()),
        None => Box::new(seeds(count)),
    };
    for seed in chosen {
        tried += 1;
        let Err(failure) = check(&draw(seed, &[])) else { continue };
        println!("seed {seed}: {}", failure.message());
        if matches!(failure, Failure::Wrong(_)) { &mut wrong } else { &mut stopped }.push(seed);
        if listed.is_some() || (seed < count && wrong.len() + stopped.len() <= REDUCED) {
            let (drive, failure) = reduce(seed, failure, check);
            println!("reduced: {}\n{}", failure.message(), drive.netlist());
            if failure.message().starts_with("ngspice") {
                println!("for ngspice:\n{}", drive.peer_netlist(1e-3 * drive.shortest_period));
            }
        }
    }
    println!("{tried} tried, {} wrong, {} stopped", wrong.len(), stopped.len());
    Failed { wrong, stopped }
}

/// Those of `CPHFMU_SEEDS=7,20..30`.
fn listed_seeds() -> Option<Vec<u64>> {
    let number = |text: &str| text.trim().parse::<u64>().expect("CPHFMU_SEEDS is a list such as 7,20..30");
    let range = |text: &str| match text.split_once("..") {
        Some((first, end)) => number(first)..number(end),
        None => number(text)..number(text) + 1,
    };
    Some(std::env::var("CPHFMU_SEEDS").ok()?.split(',').flat_map(range).collect())
}

/// The seeds that have failed.
#[must_use]
pub struct Failed {
    wrong: Vec<u64>,
    stopped: Vec<u64>,
}

impl Failed {
    pub fn assert_none(self) {
        let Self { wrong, stopped } = self;
        assert!(wrong.is_empty() && stopped.is_empty(), "wrong: {wrong:?}, stopped: {stopped:?}");
    }
}

/// Makes one piece after another plain, as long as the circuit fails in the same way. So it stays well-posed.
fn reduce(
    seed: u64,
    mut failure: Failure,
    check: impl Fn(&Drive) -> Result<(), Failure>,
) -> (Drive, Failure) {
    let (mut plain, mut tried, mut drive) = (Vec::new(), Vec::new(), draw(seed, &[]));
    while let Some(choice) =
        drive.choices.iter().find(|choice| choice.index > 0 && !tried.contains(&choice.key))
    {
        tried.push(choice.key);
        plain.push(choice.key);
        let plainer = draw(seed, &plain);
        match check(&plainer) {
            Err(found) if std::mem::discriminant(&found) == std::mem::discriminant(&failure) => {
                (drive, failure) = (plainer, found);
            }
            _ => drop(plain.pop()),
        }
    }
    (drive, failure)
}
