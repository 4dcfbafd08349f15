#!/usr/bin/env python3
"""Show that the loom models fail when the code under them is broken on purpose.

Each file in tools/mutants/ lists mutants in this form:

    [[mutant]]
    name = "ring-push-publishes-relaxed"
    file = "runtime/src/base/queue/ring.rs"   # from the workspace root
    old = "store(tail + FILLED, Release)"     # must occur exactly once
    new = "store(tail + FILLED, std::sync::atomic::Ordering::Relaxed)"
    test = "ring_reuses_slots_in_order"       # a filter, as for cargo test
    package = "workspan"                      # where the models are; this is the default

Mutants are applied one at a time to a temporary copy of the workspace. One is caught if it compiles
and its models, which must pass without it, fail or abort. A time-out is not a catch.

The exit code is 0 if all are caught, 1 if any is not, and 2 if they could not be tried.
Needs Python 3.11.
"""

import argparse
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import tomllib
from collections import Counter
from dataclasses import MISSING, dataclass, fields
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = "cargo test --lib --release --no-run --message-format=json-render-diagnostics"
# A failed test, and a panic during a panic, which is how many loom failures end.
FAILURE_CODES = (101, -signal.SIGABRT)


class Problem(Exception):
    """Why a mutant could not be read, built or judged."""


@dataclass(frozen=True)
class Mutant:
    name: str
    file: str
    old: str
    new: str
    test: str
    package: str = "workspan"

    def source(self, root: Path) -> str:
        """Read the file to be changed, and check that the change has exactly one place."""
        path = (root / self.file).resolve()
        if not path.is_relative_to(root.resolve()) or not path.is_file():
            raise Problem(f"{self.name}: {self.file} is not a file in the workspace")
        text = path.read_text(encoding="utf-8")
        if (count := text.count(self.old)) != 1:
            raise Problem(f"{self.name}: `old` occurs {count} times in {self.file}, not once")
        return text


def read_mutants(path: Path) -> list[Mutant]:
    try:
        document = tomllib.loads(path.read_text(encoding="utf-8"))
    except tomllib.TOMLDecodeError as error:
        raise Problem(f"{path}: {error}") from error
    if list(document) != ["mutant"] or not isinstance(document["mutant"], list):
        raise Problem(f"{path}: expected [[mutant]] tables and nothing else")
    keys = {field.name for field in fields(Mutant)}
    required = [field.name for field in fields(Mutant) if field.default is MISSING]
    for number, table in enumerate(document["mutant"], 1):
        are_strings = all(isinstance(value, str) for value in table.values())
        if not (set(required) <= set(table) <= keys and are_strings):
            raise Problem(
                f"{path}: mutant {number} needs the strings {', '.join(required)}, "
                "and may have only package besides"
            )
    return [Mutant(**table) for table in document["mutant"]]


def select_mutants(name_parts: list[str]) -> list[Mutant]:
    """Read the mutants with any of the parts in their name, and report all that no longer apply."""
    paths = sorted((ROOT / "tools" / "mutants").glob("*.toml"))
    mutants = [m for path in paths for m in read_mutants(path)]
    for part in name_parts:
        if not any(part in m.name for m in mutants):
            raise Problem(f"no mutant has {part!r} in its name")
    mutants = [m for m in mutants if any(part in m.name for part in name_parts)]
    names = Counter(mutant.name for mutant in mutants)
    problems = [
        f"{name}: {count} mutants have this name" for name, count in names.items() if count > 1
    ]
    for mutant in mutants:
        try:
            mutant.source(ROOT)
        except Problem as problem:
            problems.append(str(problem))
    if problems:
        raise Problem("\n".join(problems))
    return mutants


class Workspace:
    """A copy of the workspace with its own target directory."""

    def __init__(self, scratch: Path, timeout: float) -> None:
        self.root = scratch / "workspace"
        self.timeout = timeout
        self.environment = os.environ | {
            "RUSTFLAGS": "--cfg workspan_loom --cap-lints allow",
            "CARGO_TARGET_DIR": str(scratch / "target"),
            "CARGO_INCREMENTAL": "1",
            "RUST_BACKTRACE": "0",
        }
        shutil.copytree(ROOT, self.root, ignore=shutil.ignore_patterns(".git", "target"))

    def run(
        self, command: list[str], timeout: float | None = None
    ) -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            command,
            cwd=self.root,
            env=self.environment,
            timeout=timeout,
            capture_output=True,
            text=True,
            errors="replace",
            check=False,
        )

    def build(self, package: str) -> str:
        """Compile the models, and return the path of their executable."""
        result = self.run([*BUILD.split(), "--package", package])
        if result.returncode != 0:
            raise Problem(f"the build failed\n{result.stderr}")
        messages = map(json.loads, result.stdout.splitlines())
        return next(str(message["executable"]) for message in messages if message.get("executable"))

    def models_pass(self, executable: str, test: str) -> bool:
        try:
            result = self.run([executable, test], self.timeout)
        except subprocess.TimeoutExpired as error:
            raise Problem(f"{test} did not end in {self.timeout:g} s") from error
        if "running 0 tests" in result.stdout:
            raise Problem(f"no model matches {test}")
        if result.returncode not in (0, *FAILURE_CODES):
            raise Problem(f"{test} ended with the unexpected status {result.returncode}")
        return result.returncode == 0

    def check_baseline(self, mutants: list[Mutant]) -> None:
        """A model that fails anyway would seem to catch every mutant."""
        for package, test in sorted({(mutant.package, mutant.test) for mutant in mutants}):
            if not self.models_pass(self.build(package), test):
                raise Problem(f"{test} fails without any mutant")

    def catch(self, mutant: Mutant) -> None:
        """Try one mutant, and raise a Problem unless it is caught."""
        path = self.root / mutant.file
        original = mutant.source(self.root)
        path.write_text(original.replace(mutant.old, mutant.new), encoding="utf-8")
        try:
            if self.models_pass(self.build(mutant.package), mutant.test):
                raise Problem(f"{mutant.test} still passes")
        finally:
            path.write_text(original, encoding="utf-8")


def catch_all(mutants: list[Mutant], timeout: float) -> bool:
    caught = 0
    with tempfile.TemporaryDirectory(prefix="loom-mutants-") as scratch:
        workspace = Workspace(Path(scratch), timeout)
        workspace.check_baseline(mutants)
        for mutant in mutants:
            try:
                workspace.catch(mutant)
            except Problem as problem:
                print(f"MISSED  {mutant.name}: {problem}", flush=True)
            else:
                print(f"caught  {mutant.name}", flush=True)
                caught += 1
    print(f"{caught} of {len(mutants)} mutants caught")
    return caught == len(mutants)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "names", nargs="*", default=[""], help="only mutants with one of these in their name"
    )
    parser.add_argument(
        "--check", action="store_true", help="only check that each `old` occurs once"
    )
    parser.add_argument(
        "--timeout", type=float, default=120, help="seconds for one run (default 120)"
    )
    arguments = parser.parse_args()
    try:
        mutants = select_mutants(arguments.names)
        if arguments.check:
            print(f"{len(mutants)} mutants apply")
            return 0
        return 0 if catch_all(mutants, arguments.timeout) else 1
    except (Problem, OSError) as problem:
        print(f"error: {problem}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
