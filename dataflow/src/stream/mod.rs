//! Static dataflow: declare nodes with token rates, and run them in parallel in fixed memory.
//!
//! Before anything runs, the rates are [analysed](crate::sdf). A graph that could deadlock or
//! needs unbounded memory is refused with the reason. The output is the same on any number of
//! workers.
//!
//! ```
//! use workspan_dataflow::stream::Graph;
//!
//! let mut sums = Vec::new();
//! let graph = Graph::new();
//! graph
//!     .source_iter(1..=6)
//!     .map(|x| x * x)
//!     .rate(3)
//!     .apply(1, |three, sum| sum[0] = three.iter().sum::<i32>())
//!     .collect_into(&mut sums);
//! graph.run()?;
//! assert_eq!(sums, [14, 77]);
//! # Ok::<(), workspan_dataflow::stream::StreamError>(())
//! ```
//!
//! A wrong token type is a compile error:
//!
//! ```compile_fail,E0308
//! let mut words = Vec::<String>::new();
//! workspan_dataflow::stream::Graph::new().source_slice(&[1.0_f32]).collect_into(&mut words);
//! ```
//!
//! So is a node that borrows what ends before the run, or that could not move to a worker:
//!
//! ```compile_fail,E0505
//! let values = vec![1];
//! let graph = workspan_dataflow::stream::Graph::new();
//! graph.source_slice(&values).sink_fn(|_| ());
//! drop(values);
//! graph.run().unwrap();
//! ```
//!
//! ```compile_fail,E0277
//! let (graph, gain) = (workspan_dataflow::stream::Graph::new(), std::rc::Rc::new(2));
//! graph.source_iter(0..3).map(move |x| x * *gain).sink_fn(|_| ());
//! ```

mod batch;
mod board;
mod buffer;
#[cfg(all(test, workspan_loom))]
mod buffer_models;
mod declaration;
mod edges;
mod error;
mod graph;
mod kernel;
mod map;
mod node;
mod plan;
mod ports;
mod rate;
mod report;
mod routing;
mod runner;
mod terminals;
mod trace;

pub use batch::{Inputs, Outputs};
pub use edges::{Feedback, Input, Output, Rest, Stream};
pub use error::{StreamError, StreamErrorKind};
pub use graph::Graph;
pub use node::{Node, NodeBuilder, Outcome};
pub use rate::Rate;
pub use report::{Leftover, NodeReport, Report};

/// What can flow through a graph. Buffers start out filled with default values, so that nodes can
/// work on plain slices; wrap a type without a default in an `Option`.
pub trait Token: Clone + Default + Send + Sync + 'static {}

impl<T: Clone + Default + Send + Sync + 'static> Token for T {}
