#!/usr/bin/env bash
# Runs the tests and examples of places on MPI ranks, all on this machine.
#
#   tools/mpi_tests.sh          over shared memory
#   tools/mpi_tests.sh --tcp    over TCP on loopback
set -euo pipefail
cd "$(dirname "$0")/.."

case "${1:-}" in
  '') network=(--mca btl self,vader) ;;
  --tcp) network=(--mca btl self,tcp --mca btl_tcp_if_include lo) ;;
  *) echo "usage: $0 [--tcp]" >&2; exit 2 ;;
esac
flags=(--oversubscribe "${network[@]}" --mca oob_tcp_if_include lo)
as_root=(sudo)
if [ "$(id -u)" = 0 ]; then
  flags+=(--allow-run-as-root)
  as_root=()
fi

packages=(openmpi-bin libopenmpi-dev libclang-dev)
is_installed() { [ "$(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null)" = installed ]; }
if command -v dpkg-query >/dev/null; then
  for package in "${packages[@]}"; do
    is_installed "$package" && continue
    "${as_root[@]}" apt-get update
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y "${packages[@]}"
    break
  done
fi

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Selecting the whole workspace keeps the dependencies' features, so earlier builds of them serve.
selection=(--locked --workspace --features workspan-examples/mpi,workspan-benches/mpi)
targets=(--test scenarios --test transfers --example uts_places --example heat)
cargo clippy "${selection[@]}" "${targets[@]}" --bench places -- -D warnings
cargo build "${selection[@]}" "${targets[@]}" --message-format json-render-diagnostics >"$scratch/built"
executable() { sed -n "s|.*\"executable\":\"\([^\"]*/$1[-0-9a-f]*\)\".*|\1|p" "$scratch/built"; }
scenarios=$(executable scenarios) uts_places=$(executable uts_places) heat=$(executable heat)
transfers=$(executable transfers)

fail() {
  cat "$scratch/output"
  echo "FAILED: $*" >&2
  exit 1
}

# Sets `code`. A job that does not end fails the script.
job() {
  echo "-- mpirun $*"
  code=0
  timeout --kill-after 10 300 mpirun "${flags[@]}" "$@" </dev/null >"$scratch/output" 2>&1 || code=$?
  case $code in 124 | 137) fail "the job did not end" ;; esac
}

succeeds() {
  job "$@"
  [ $code = 0 ] || fail "the exit code is $code"
}

fails() {
  job "$@"
  [ $code != 0 ] || fail "the exit code is 0"
}

prints_once() { [ "$(grep -cx "$1" "$scratch/output")" = 1 ] || fail "expected one line '$1'"; }
mentions() { grep -q "$1" "$scratch/output" || fail "expected '$1'"; }

succeeds -n 2 "$transfers"
prints_once "rank 1 has received all"
fails -n 2 "$transfers" too_short
mentions "99 bytes came where 100 were announced"
fails -n 2 "$transfers" too_long
mentions "an MPI call failed"

for ranks in 1 2 4; do
  succeeds -n $ranks "$scenarios"
  prints_once "[1-9][0-9]* scenarios passed at $ranks places .*"
  succeeds -n $ranks "$uts_places"
  prints_once "places: $ranks"
  prints_once "nodes: 4130071"
  succeeds -n $ranks "$heat"
  prints_once "places: $ranks"
done
WORKSPAN_WORKERS=3 succeeds -n 3 "$scenarios"
prints_once "[1-9][0-9]* scenarios passed at 3 places of 3 workers"

fails -n 1 "$heat" : -n 1 "$uts_places"
mentions "different programs"
# The same remote functions in another executable.
{ cat "$heat"; echo; } >"$scratch/other"
chmod +x "$scratch/other"
fails -n 1 "$heat" : -n 1 "$scratch/other"
mentions "different programs"

fails -n 2 "$scenarios" a_rank_dies
mentions "place 1 dies"
fails -n 2 "$scenarios" main_panics
mentions "the main function gives up"
fails -n 1 "$heat" : -n 1 env WORKSPAN_WORKERS=none "$heat"
mentions "place 1 cannot go on"
echo "All MPI jobs ended as they should."
