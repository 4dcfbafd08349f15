//! Peers in C or C++, which are compiled when a benchmark starts and run as child processes.

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The language of a peer's source.
#[derive(Clone, Copy, Debug)]
pub enum Language {
    /// Compiled by `cc`, or by what the variable `CC` names.
    C,
    /// Compiled by `c++`, or by what the variable `CXX` names.
    Cpp,
}

/// A program that times itself and prints the result.
#[derive(Debug)]
pub struct ExternalPeer {
    program: PathBuf,
}

impl ExternalPeer {
    /// Compiles `source`, a path in the folder of the benchmarks, into `program`.
    ///
    /// # Errors
    ///
    /// If the compiler is missing or fails. The message has one line.
    pub fn compile(
        language: Language,
        source: &str,
        flags: &[&str],
        program: PathBuf,
    ) -> io::Result<Self> {
        let (variable, default) = match language {
            Language::C => ("CC", "cc"),
            Language::Cpp => ("CXX", "c++"),
        };
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches");
        let mut compiler = Command::new(std::env::var_os(variable).unwrap_or(default.into()));
        // The linker wants libraries after the source that uses them.
        compiler.arg(folder.join(source)).args(flags);
        output_of(compiler.arg("-o").arg(&program))?;
        Ok(Self { program })
    }

    /// Runs the program to its end, and returns what it printed.
    ///
    /// # Errors
    ///
    /// If it cannot start, or fails.
    pub fn run(&self, arguments: &[&dyn Display]) -> io::Result<String> {
        output_of(Command::new(&self.program).args(arguments.iter().map(ToString::to_string)))
    }
}

fn output_of(command: &mut Command) -> io::Result<String> {
    let output = command.output()?;
    if output.status.success() {
        return String::from_utf8(output.stdout).map_err(io::Error::other);
    }
    let messages = String::from_utf8_lossy(&output.stderr);
    let first_error = messages.lines().find(|line| line.contains("error"));
    let reason = first_error.map_or_else(|| output.status.to_string(), String::from);
    Err(io::Error::other(reason))
}
