#!/usr/bin/env python3
"""Run rayon's own code on compat/rayon-core.

    test     the tests in the packages rayon and rayon-core, but for those that the manual lists
    doctest  rayon's documentation examples, which take several minutes
    bench    rayon on workspan beside rayon on its own; further words choose the work
    clippy   checks that benchmark

The packages are copied from cargo's cache into target/upstream, and changed only in where they find
rayon-core. Needs Python 3.11.
"""

import argparse
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
OUT = ROOT / "target" / "upstream"
CORE = ROOT / "compat" / "rayon-core"
MANUAL = ROOT / "docs" / "rayon-crates.md"

WORKSPACE = """
[workspace]
resolver = "3"
members = ["rayon", "core-tests", "bench"]
exclude = ["ndarray", "indexmap"]

[profile.dev]
debug = false

# The tests run many millions of joins.
[profile.dev.package.workspan]
opt-level = 1
"""

CORE_TESTS = """
[package]
name = "core-tests"
edition = "2021"

[dependencies]
rayon-core = {{ path = {core} }}
crossbeam-utils = "0.8"
libc = "0.2"
rand = "0.9"
rand_xorshift = "0.4"
scoped-tls = "1"
"""

# The unit tests name rayon-core as `crate`, and two of its private functions.
CORE_TESTS_ROOT = """
#![allow(unused)]
use rayon_core::*;

mod compile_fail;
mod test;
#[cfg(test)] mod broadcast { mod test; }
#[cfg(test)] mod join { use crate::*; mod test; }
#[cfg(test)] mod scope { mod test; }
#[cfg(test)] mod spawn { use crate::*; mod test; }
#[cfg(test)] mod thread_pool { mod test; }

mod unwind {
    pub fn halt_unwinding<R>(code: impl FnOnce() -> R) -> std::thread::Result<R> {
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(code))
    }
}

mod registry {
    pub fn in_worker(code: impl FnOnce((), bool) + Send) {
        rayon_core::scope(|_| code((), true))
    }
}
"""

BENCH = """
[package]
name = "bench"
edition = "2024"

[[bench]]
name = "rayon"
path = {main}
harness = false

[dependencies]
criterion = {{ version = "0.8", default-features = false, features = ["cargo_bench_support"] }}
fastrand = "2"
indexmap = {{ version = "={indexmap}", features = ["rayon"] }}
indexmap_on_workspan = {{ package = "indexmap", path = "../indexmap", features = ["rayon"] }}
ndarray = {{ version = "={ndarray}", features = ["rayon"] }}
ndarray_on_workspan = {{ package = "ndarray", path = "../ndarray", features = ["rayon"] }}
rayon = "={rayon}"
rayon_on_workspan = {{ package = "rayon", path = "../rayon" }}
workspan-benches = {{ path = {benches} }}
"""


def quoted(path: Path) -> str:
    return json.dumps(str(path))


def write(path: Path, text: str) -> None:
    """Leaves a file alone that has this text, so that cargo does not build it again."""
    if not path.exists() or path.read_text(encoding="utf-8") != text:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")


def cached_packages(workspace: Path) -> dict[str, Path]:
    """Where cargo keeps the registry's packages that a workspace uses."""
    command = ["cargo", "metadata", "--format-version=1", "--locked"]
    output = subprocess.run(command, cwd=workspace, check=True, stdout=subprocess.PIPE).stdout
    packages = json.loads(output)["packages"]
    return {it["name"]: Path(it["manifest_path"]).parent for it in packages if it["source"]}


def copy(source: Path, name: str, dependency: str, place: Path) -> None:
    """Copies a package, and has it find one dependency in `place`."""
    ignored = shutil.ignore_patterns("Cargo.toml", "Cargo.lock")
    shutil.copytree(source, OUT / name, ignore=ignored, dirs_exist_ok=True)
    manifest, header = (source / "Cargo.toml").read_text("utf-8"), f"[dependencies.{dependency}]\n"
    if header not in manifest:
        raise ValueError(f"{source} does not depend on {dependency}")
    write(OUT / name / "Cargo.toml", manifest.replace(header, f"{header}path = {quoted(place)}\n"))


def listed_tests() -> list[str]:
    """The tests in the manual's table of those that are left out."""
    section = MANUAL.read_text(encoding="utf-8").split("## rayon's own tests")[1]
    cells = re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)
    return [name for cell in cells for name in re.findall(r"`(.*?)`", cell)]


def copy_core_tests(source: Path) -> None:
    out = OUT / "core-tests"
    for folder in ("tests", "src/compile_fail"):
        shutil.copytree(source / folder, out / folder, dirs_exist_ok=True)
    for path in source.glob("src/**/test.rs"):
        # Those that read a pool's private field do not compile.
        items = re.split(r"(?m)^(?=#\[test\]|fn join_a_lot|/// Creates)", path.read_text("utf-8"))
        kept = "".join(item for item in items if "thread_pool.registry" not in item)
        write(out / path.relative_to(source), kept)
    write(out / "src" / "lib.rs", CORE_TESTS_ROOT)
    write(out / "Cargo.toml", CORE_TESTS.format(core=quoted(CORE)))


def prepare() -> None:
    cached = cached_packages(ROOT) | cached_packages(ROOT / "compat")
    write(OUT / "Cargo.toml", WORKSPACE)
    copy(cached["rayon"], "rayon", "rayon-core", CORE)
    for name in ("ndarray", "indexmap"):
        copy(cached[name], name, "rayon", OUT / "rayon")
    copy_core_tests(cached["rayon-core"])
    versions = {it: cached[it].name.split("-", 1)[1] for it in ("rayon", "ndarray", "indexmap")}
    paths = {"main": ROOT / "compat" / "benches" / "main.rs", "benches": ROOT / "benches"}
    places = {key: quoted(path) for key, path in paths.items()}
    write(OUT / "bench" / "Cargo.toml", BENCH.format(**versions, **places))


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("task", choices=["test", "doctest", "bench", "clippy"])
    parser.add_argument("words", nargs="*", help="passed on to the tests or the benchmark")
    arguments = parser.parse_args()
    prepare()
    skipped = ["--exact", *(word for name in listed_tests() for word in ("--skip", name))]
    rayon = ["test", "--no-fail-fast", "--manifest-path", "rayon/Cargo.toml"]
    commands: list[list[str]] = {
        "test": [
            ["test", "--no-fail-fast", "-p", "core-tests", "--", *skipped],
            [*rayon, "--tests", "--"],
        ],
        "doctest": [[*rayon, "--doc", "--"]],
        "bench": [["bench", "-p", "bench", "--"]],
        "clippy": [["clippy", "-p", "bench", "--benches", "--no-deps", "--", "-D", "warnings"]],
    }[arguments.task]
    runs = [subprocess.run(["cargo", *it, *arguments.words], cwd=OUT, check=False) for it in commands]
    return max(abs(run.returncode) for run in runs)


if __name__ == "__main__":
    sys.exit(main())
