//! FMU states: keeping and serialising them.

mod format;
mod version1;

use rustc_hash::FxHashMap;

use super::ledger::Ledger;
use super::model::Model;
use super::session::Session;
use crate::fmi::calls::Interface;
use crate::fmi::fault::{Fault, Outcome, refuse};
use crate::run::{Checkpoint, Simulation};

/// What a host holds as an `fmi2FMUstate`, where zero is none.
pub type Handle = usize;

/// An instance owns its states, so a stale or foreign handle is an error and not a crash, and none can leak.
/// A handle is its box's address, which no other live state in the process has.
#[derive(Default)]
pub struct Snapshots(FxHashMap<Handle, Box<Snapshot>>);

pub struct Snapshot {
    pub session: Session,
    pub ledger: Ledger,
    /// Absent where the session alone says how to start.
    pub run: Option<Checkpoint>,
}

impl Snapshots {
    /// Keeps a state, in the memory of `earlier` if there is one.
    pub fn take(
        &mut self,
        earlier: Handle,
        session: &Session,
        ledger: &Ledger,
        simulation: Option<&Simulation>,
    ) -> Outcome<Handle> {
        if earlier == 0 {
            let run = simulation.map(Simulation::checkpoint);
            return Ok(self.keep(Snapshot { session: session.clone(), ledger: ledger.clone(), run }));
        }
        let snapshot = self.0.get_mut(&earlier).ok_or_else(unknown_handle)?;
        snapshot.session.clone_from(session);
        snapshot.ledger.clone_from(ledger);
        match (&mut snapshot.run, simulation) {
            (Some(kept), Some(simulation)) => simulation.update_checkpoint(kept),
            (kept, simulation) => *kept = simulation.map(Simulation::checkpoint),
        }
        Ok(earlier)
    }

    pub fn get(&self, handle: Handle) -> Outcome<&Snapshot> {
        self.0.get(&handle).map(Box::as_ref).ok_or_else(unknown_handle)
    }

    pub fn free(&mut self, handle: Handle) -> Outcome {
        if handle != 0 {
            self.0.remove(&handle).ok_or_else(unknown_handle)?;
        }
        Ok(())
    }

    pub fn serialise(&self, handle: Handle, model: &Model) -> Outcome<Vec<u8>> {
        format::encode(self.get(handle)?, model)
    }

    pub fn deserialise(&mut self, bytes: &[u8], model: &Model, own: Interface) -> Outcome<Handle> {
        let snapshot = format::decode(bytes, model)?;
        let interface = snapshot.session.interface;
        if interface != own {
            refuse!("the state is of the other interface, {interface:?}");
        }
        Ok(self.keep(snapshot))
    }

    fn keep(&mut self, snapshot: Snapshot) -> Handle {
        let snapshot = Box::new(snapshot);
        let handle = (&raw const *snapshot).addr();
        self.0.insert(handle, snapshot);
        handle
    }
}

fn unknown_handle() -> Fault {
    Fault::Error("the state is null, freed, or another instance's; serialise a state to move it".into())
}
