//! Finding actors by name.

use std::any::{Any, type_name};
use std::collections::HashMap;
use std::error::Error;
use std::fmt;
use std::sync::{Arc, LazyLock};

use super::address::Address;
use super::process::Process;
use crate::base::lock::{Lock, new_lock};
use crate::base::shim::per_run;

/// Entries are swept and dropped in the order of their hashes, which a seed must be able to repeat.
#[cfg(feature = "sim")]
type Hashing = std::hash::BuildHasherDefault<std::hash::DefaultHasher>;
#[cfg(not(feature = "sim"))]
type Hashing = std::hash::RandomState;

/// Addresses by name. An entry keeps its actor alive, and lapses when that stops.
///
/// ```
/// use workspan::actor::{self, Actor, Context, Failure, Registry};
///
/// struct Log;
///
/// impl Actor for Log {
///     type Message = String;
///
///     async fn handle(&mut self, _: String, _: &mut Context<Self>) -> Result<(), Failure> {
///         Ok(())
///     }
/// }
///
/// Registry::global().register("log", &actor::spawn(Log))?;
/// assert!(Registry::global().lookup::<String>("log").is_ok());
/// assert!(Registry::global().lookup::<u32>("log").is_err());
/// # Ok::<(), actor::RegistryError>(())
/// ```
pub struct Registry(Lock<HashMap<String, Entry, Hashing>>);

struct Entry {
    actor: Arc<Process>,
    address: Box<dyn Any + Send>,
    message_type: &'static str,
}

impl Entry {
    fn has_lapsed(&self) -> bool {
        self.actor.load().is_none()
    }
}

impl Registry {
    /// An empty registry.
    pub fn new() -> Self {
        Self(new_lock(HashMap::default()))
    }

    /// One registry for the whole process. Each run of a simulation has its own.
    pub fn global() -> &'static Self {
        per_run! { static GLOBAL: LazyLock<Registry> = LazyLock::new(Registry::new); }
        &GLOBAL
    }

    /// Enters an address under a name.
    ///
    /// # Errors
    ///
    /// If an actor that is still running has the name.
    pub fn register<M: Send + 'static>(
        &self,
        name: impl Into<String>,
        address: &Address<M>,
    ) -> Result<(), RegistryError> {
        let name = name.into();
        let entry = Entry {
            actor: address.0.shared_actor(),
            address: Box::new(address.clone()),
            message_type: type_name::<M>(),
        };
        let mut entries = self.0.lock();
        if entries.get(&name).is_some_and(|entry| !entry.has_lapsed()) {
            return Err(RegistryError::Taken { name });
        }
        let mut lapsed = Vec::new();
        if entries.len() == entries.capacity() {
            lapsed.extend(entries.extract_if(|_, entry| entry.has_lapsed()));
            // The next sweep is as far off as this one was long.
            let len = entries.len();
            entries.reserve(len);
        }
        let replaced = entries.insert(name, entry);
        drop((entries, replaced, lapsed));
        Ok(())
    }

    /// The address that has this name.
    ///
    /// # Errors
    ///
    /// If there is none, or it takes another type of message.
    pub fn lookup<M: Send + 'static>(&self, name: &str) -> Result<Address<M>, RegistryError> {
        let entries = self.0.lock();
        let entry = entries.get(name).filter(|entry| !entry.has_lapsed());
        let entry = entry.ok_or_else(|| RegistryError::Unknown { name: name.into() })?;
        let wrong_type = || RegistryError::WrongType {
            name: name.into(),
            takes: entry.message_type,
            wanted: type_name::<M>(),
        };
        entry.address.downcast_ref().cloned().ok_or_else(wrong_type)
    }

    /// Frees a name, and says whether a running actor had it.
    pub fn unregister(&self, name: &str) -> bool {
        let entry = self.0.lock().remove(name);
        entry.is_some_and(|entry| !entry.has_lapsed())
    }
}

impl Default for Registry {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Registry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Registry").finish_non_exhaustive()
    }
}

/// Why a name could not be entered or found.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum RegistryError {
    /// A running actor has the name.
    #[non_exhaustive]
    Taken {
        /// The name.
        name: String,
    },
    /// No running actor has the name.
    #[non_exhaustive]
    Unknown {
        /// The name.
        name: String,
    },
    /// The actor takes another type of message.
    #[non_exhaustive]
    WrongType {
        /// The name.
        name: String,
        /// The type that it takes.
        takes: &'static str,
        /// The type that was asked for.
        wanted: &'static str,
    },
}

impl fmt::Display for RegistryError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Taken { name } => write!(f, "a running actor is already registered as {name:?}"),
            Self::Unknown { name } => write!(f, "no running actor is registered as {name:?}"),
            Self::WrongType {
                name,
                takes,
                wanted,
            } => write!(f, "the actor {name:?} takes `{takes}`, not `{wanted}`"),
        }
    }
}

impl Error for RegistryError {}
