//! A node's ports as one value or a tuple, and the slices that it gets for them.

use std::slice;

use super::Token;
use super::declaration::{Declared, NodeSpec};
use super::edges::{Input, Output, Stream};
use super::ports::{InPort, OutPort, inlet, outlet};
use super::rate::Rate;

/// The inputs of a node: a [`Stream`], which gives one token a firing, an [`Input`], or a tuple of
/// up to eight of these. `()` is no input.
pub trait Inputs<'a>: sealed::Inputs<'a> {}

/// The outputs of a node: an [`Output`], or a tuple of up to eight. `()` is no output.
pub trait Outputs: sealed::Outputs {}

impl<'a, I: sealed::Inputs<'a>> Inputs<'a> for I {}
impl<O: sealed::Outputs> Outputs for O {}

/// The tokens of consecutive firings on some ports.
pub trait Batch: Sized {
    /// `&[T]` for an input, `&mut [T]` for an output, and a tuple for a tuple.
    type Slices;

    /// Parts the `count` firings that start with number `first` from the others.
    fn split(self, first: u64, count: usize) -> (Self, Self);

    fn slices(self) -> Self::Slices;
}

#[allow(missing_debug_implementations, reason = "not nameable")]
pub(super) mod sealed {
    use super::{Batch, Declared, InPort, NodeSpec, OutPort, Rate, slice};

    pub struct Taken<'b, T> {
        pub(in crate::stream) tokens: &'b [T],
        pub(in crate::stream) rate: &'b Rate,
        pub(in crate::stream) lookahead: usize,
    }

    pub struct Given<'b, T> {
        pub(in crate::stream) tokens: &'b mut [T],
        pub(in crate::stream) rate: &'b Rate,
    }

    /// The token types of some inputs.
    pub trait Reads: 'static {
        type Slices<'b>;
        type Batch<'b>: Batch<Slices = Self::Slices<'b>> + Send;

        fn batch<'b>(
            ports: &mut slice::Iter<'b, Box<dyn InPort>>,
            first: u64,
            count: usize,
        ) -> Self::Batch<'b>;
    }

    pub trait Inputs<'a> {
        type Reads: Reads;

        fn attach(self, graph: &Declared<'a>, node: &mut NodeSpec<'a>);
    }

    pub trait Outputs: 'static {
        type Slices<'b>;
        type Batch<'b>: Batch<Slices = Self::Slices<'b>> + Send;
        type Streams<'a>;

        fn attach<'a>(self, graph: &Declared<'a>, node: &mut NodeSpec<'a>) -> Self::Streams<'a>;

        fn batch<'b>(
            ports: &mut slice::IterMut<'b, Box<dyn OutPort>>,
            first: u64,
            count: usize,
        ) -> Self::Batch<'b>;
    }

    pub struct One<T>(T);
}

use sealed::{Given, One, Reads, Taken};

impl<'b, T> Batch for Taken<'b, T> {
    type Slices = &'b [T];

    #[inline(always)]
    fn split(self, first: u64, count: usize) -> (Self, Self) {
        let taken = self.rate.between(first, count);
        (
            Self {
                tokens: &self.tokens[..taken + self.lookahead],
                ..self
            },
            Self {
                tokens: &self.tokens[taken..],
                ..self
            },
        )
    }

    #[inline(always)]
    fn slices(self) -> &'b [T] {
        self.tokens
    }
}

impl<'b, T> Batch for Given<'b, T> {
    type Slices = &'b mut [T];

    #[inline(always)]
    fn split(self, first: u64, count: usize) -> (Self, Self) {
        let (head, tail) = self.tokens.split_at_mut(self.rate.between(first, count));
        (
            Self {
                tokens: head,
                rate: self.rate,
            },
            Self {
                tokens: tail,
                rate: self.rate,
            },
        )
    }

    #[inline(always)]
    fn slices(self) -> &'b mut [T] {
        self.tokens
    }
}

impl<T: Token> Reads for One<T> {
    type Slices<'b> = &'b [T];
    type Batch<'b> = Taken<'b, T>;

    fn batch<'b>(
        ports: &mut slice::Iter<'b, Box<dyn InPort>>,
        first: u64,
        count: usize,
    ) -> Taken<'b, T> {
        let port = inlet::<T>(&**ports.next().expect("each input has a port"));
        Taken {
            tokens: port.tokens(first, count),
            rate: &port.rate,
            lookahead: port.lookahead,
        }
    }
}

impl<'a, T: Token> sealed::Inputs<'a> for Input<'a, T> {
    type Reads = One<T>;

    fn attach(self, graph: &Declared<'a>, node: &mut NodeSpec<'a>) {
        node.inputs.push(self.into_spec(graph));
    }
}

impl<'a, T: Token> sealed::Inputs<'a> for Stream<'a, T> {
    type Reads = One<T>;

    fn attach(self, graph: &Declared<'a>, node: &mut NodeSpec<'a>) {
        self.rate(1).attach(graph, node);
    }
}

impl<T: Token> sealed::Outputs for Output<T> {
    type Slices<'b> = &'b mut [T];
    type Batch<'b> = Given<'b, T>;
    type Streams<'a> = Stream<'a, T>;

    fn attach<'a>(self, graph: &Declared<'a>, node: &mut NodeSpec<'a>) -> Stream<'a, T> {
        let stream = Stream::new(graph, self.initial, node.place);
        node.outputs.push((stream.edge, self.rate));
        stream
    }

    fn batch<'b>(
        ports: &mut slice::IterMut<'b, Box<dyn OutPort>>,
        first: u64,
        count: usize,
    ) -> Given<'b, T> {
        let port = outlet::<T>(&mut **ports.next().expect("each output has a port"));
        Given {
            tokens: port.writer.slice(port.rate.between(first, count)),
            rate: &port.rate,
        }
    }
}

macro_rules! tuples {
    ($(($($port:ident $index:tt)*))*) => {$(
        #[allow(unused_variables, clippy::unused_unit, reason = "for the empty tuple")]
        const _: () = {
            impl<$($port: Batch),*> Batch for ($($port,)*) {
                type Slices = ($($port::Slices,)*);

                #[inline(always)]
                fn split(self, first: u64, count: usize) -> (Self, Self) {
                    let parts = ($(self.$index.split(first, count),)*);
                    (($(parts.$index.0,)*), ($(parts.$index.1,)*))
                }

                #[inline(always)]
                fn slices(self) -> Self::Slices {
                    ($(self.$index.slices(),)*)
                }
            }

            impl<$($port: Reads),*> Reads for ($($port,)*) {
                type Slices<'b> = ($($port::Slices<'b>,)*);
                type Batch<'b> = ($($port::Batch<'b>,)*);

                fn batch<'b>(ports: &mut slice::Iter<'b, Box<dyn InPort>>, first: u64, count: usize) -> Self::Batch<'b> {
                    ($($port::batch(ports, first, count),)*)
                }
            }

            impl<'a, $($port: sealed::Inputs<'a>),*> sealed::Inputs<'a> for ($($port,)*) {
                type Reads = ($($port::Reads,)*);

                fn attach(self, graph: &Declared<'a>, node: &mut NodeSpec<'a>) {
                    $(self.$index.attach(graph, node);)*
                }
            }

            impl<$($port: sealed::Outputs),*> sealed::Outputs for ($($port,)*) {
                type Slices<'b> = ($($port::Slices<'b>,)*);
                type Batch<'b> = ($($port::Batch<'b>,)*);
                type Streams<'a> = ($($port::Streams<'a>,)*);

                fn attach<'a>(self, graph: &Declared<'a>, node: &mut NodeSpec<'a>) -> Self::Streams<'a> {
                    ($(self.$index.attach(graph, node),)*)
                }

                fn batch<'b>(ports: &mut slice::IterMut<'b, Box<dyn OutPort>>, first: u64, count: usize) -> Self::Batch<'b> {
                    ($($port::batch(ports, first, count),)*)
                }
            }
        };
    )*};
}

tuples! {
    ()
    (A 0)
    (A 0 B 1)
    (A 0 B 1 C 2)
    (A 0 B 1 C 2 D 3)
    (A 0 B 1 C 2 D 3 E 4)
    (A 0 B 1 C 2 D 3 E 4 F 5)
    (A 0 B 1 C 2 D 3 E 4 F 5 G 6)
    (A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7)
}
