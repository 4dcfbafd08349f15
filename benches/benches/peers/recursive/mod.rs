//! The cost of a scope in recursive programs, which open one for every few tasks.

mod fib;
mod queens;
mod skynet;
mod tbb;
mod tree;

use criterion::Criterion;

pub(crate) fn measure(criterion: &mut Criterion) {
    fib::measure(criterion);
    skynet::measure(criterion);
    queens::measure(criterion);
    tree::measure(criterion);
}
