//! Joining an MPI job, and leaving it.
#![allow(unsafe_code)]

use std::fs::File;
use std::io::Read;
use std::sync::Arc;

use mpi::Threading;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};

use super::Transport;
use super::transfer::Port;
use crate::call::Function;
use crate::{Error, ErrorKind, Place};

/// Calls `host` with the place of this process, and how many places share its cores.
pub(crate) fn launch<R>(
    _places: Option<usize>,
    host: impl FnOnce(Vec<Arc<Transport>>, usize) -> Result<R, Error>,
) -> Result<R, Error> {
    let (universe, granted) =
        mpi::initialize_with_threading(Threading::Serialized).ok_or_else(|| {
            Error::new(
                ErrorKind::Start,
                "MPI starts only once in a process, and it has been started",
            )
        })?;
    let world = universe.world().duplicate();
    let (here, places) = (
        Place::at_index(world.rank() as usize),
        world.size() as usize,
    );
    let refuse = |message: String| Err(Error::at(here, ErrorKind::Start, message));
    // All ranks reach the same verdict, so none waits for one that has left.
    let levels = from_all(&world, u64::from(granted >= Threading::Serialized));
    if let Some(rank) = levels.iter().position(|&is_granted| is_granted == 0) {
        return refuse(format!(
            "the MPI of rank {rank} does not grant MPI_THREAD_SERIALIZED"
        ));
    }
    let programs = from_all(&world, fingerprint());
    if let Some(rank) = programs.iter().position(|&program| program != programs[0]) {
        return refuse(format!(
            "ranks 0 and {rank} run different programs; start all from the same executable"
        ));
    }
    let cores = allowed_cores();
    let neighbours = from_all(&world.split_shared(0), cores);
    let sharers = neighbours.iter().filter(|&&theirs| theirs == cores).count();

    // SAFETY: the level was checked, and `close` ends the port's use before the universe goes.
    let transport = Arc::new(Transport::new(unsafe { Port::new(world) }, here, places));
    // Without this rank the others would wait for ever, in `MPI_Finalize` at the latest. Not every
    // launcher ends a job when one process exits. A thread of the user's may still wait for a task.
    let hosted = crate::call::catch(|| host(vec![transport.clone()], sharers));
    let result = hosted.unwrap_or_else(|error| {
        eprintln!("workspan: {here} cannot go on: {error}");
        let _no_other_call = transport.state.lock();
        universe.world().abort(1)
    });
    transport.close();
    drop(universe);
    Ok(result)
}

fn from_all(ranks: &SimpleCommunicator, mine: u64) -> Vec<u64> {
    let mut all = vec![0; ranks.size() as usize];
    ranks.all_gather_into(&mine, &mut all[..]);
    all
}

/// Tells programs apart by their remote functions, and their executable where that can be read.
fn fingerprint() -> u64 {
    let (mut names, mut code) = (crc32fast::Hasher::new(), crc32fast::Hasher::new());
    Function::names().for_each(|name| names.update(name.as_bytes()));
    if let Ok(mut file) = std::env::current_exe().and_then(File::open) {
        let mut block = vec![0; 1 << 16];
        while let Ok(length @ 1..) = file.read(&mut block) {
            code.update(&block[..length]);
        }
    }
    u64::from(names.finalize()) << 32 | u64::from(code.finalize())
}

/// A digest of the cores to which this rank is bound. Outside Linux all ranks count as unbound.
fn allowed_cores() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status
        .lines()
        .find(|line| line.starts_with("Cpus_allowed:"));
    crc32fast::hash(mask.unwrap_or_default().as_bytes()).into()
}
