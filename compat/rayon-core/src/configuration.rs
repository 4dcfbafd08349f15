//! The older name of the builder.
#![allow(deprecated)]

use std::any::Any;
use std::error::Error;

use crate::{ThreadPool, ThreadPoolBuilder};

/// The settings for a pool.
#[deprecated(note = "`ThreadPoolBuilder` replaces it")]
#[derive(Debug, Default)]
pub struct Configuration(ThreadPoolBuilder);

macro_rules! settings {
    ($($name:ident $([$($generics:tt)+])? ($($value:ident: $type:ty)?);)+) => {$(
        #[doc = concat!("As [`ThreadPoolBuilder::", stringify!($name), "`].")]
        pub fn $name $(<$($generics)+>)? (self $(, $value: $type)?) -> Self {
            Self(self.0.$name($($value)?))
        }
    )+};
}

impl Configuration {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    settings! {
        num_threads(count: usize);
        stack_size(bytes: usize);
        breadth_first();
        thread_name[F: FnMut(usize) -> String + 'static](name: F);
        panic_handler[H: Fn(Box<dyn Any + Send>) + Send + Sync + 'static](handler: H);
        start_handler[H: Fn(usize) + Send + Sync + 'static](handler: H);
        exit_handler[H: Fn(usize) + Send + Sync + 'static](handler: H);
    }

    /// As [`ThreadPoolBuilder::build`].
    pub fn build(self) -> Result<ThreadPool, Box<dyn Error + 'static>> {
        Ok(self.0.build()?)
    }
}

impl ThreadPool {
    /// As [`ThreadPoolBuilder::build`].
    #[deprecated(note = "`ThreadPoolBuilder::build` replaces it")]
    pub fn new(configuration: Configuration) -> Result<Self, Box<dyn Error>> {
        configuration.build()
    }
}

/// As [`ThreadPoolBuilder::build_global`].
#[deprecated(note = "`ThreadPoolBuilder::build_global` replaces it")]
pub fn initialize(config: Configuration) -> Result<(), Box<dyn Error>> {
    Ok(config.0.build_global()?)
}
