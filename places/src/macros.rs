//! The grammar of remote functions.

/// Declares functions that other places can run.
///
/// Each becomes a function with the same arguments that only makes a [`Call`](crate::Call). Its body runs at the
/// place to which the call is sent, as a task of that place's runtime. Arguments and results are
/// [`Value`](crate::Value)s, and a function cannot be generic or async.
///
/// A first parameter of type `&Scope` or `&Team` is not passed. It is supplied by
/// [`Scope::spawn_at`](crate::Scope::spawn_at) or [`everywhere`](crate::everywhere), which
/// take only such functions.
///
/// ```
/// use workspan_places::{Place, Team, at, everywhere, places, remote};
///
/// remote! {
///     fn add(a: u32, b: u32) -> u32 {
///         a + b
///     }
///
///     fn count(team: &Team, each: usize) -> usize {
///         team.all_reduce(each, |a, b| a + b).unwrap()
///     }
/// }
///
/// workspan_places::run(|| {
///     assert_eq!(at(Place::FIRST.next(), add(2, 3))?, 5);
///     assert_eq!(everywhere(count(10))?[0], 10 * places().len());
///     Ok(())
/// })?;
/// # Ok::<(), workspan_places::Error>(())
/// ```
///
/// A wrong argument is a compile error:
///
/// ```compile_fail,E0308
/// workspan_places::remote! { fn double(number: u32) -> u32 { 2 * number } }
/// let call = double("two");
/// ```
///
/// So is a borrowed one, since it could not cross:
///
/// ```compile_fail,E0277
/// workspan_places::remote! { fn length(text: &String) -> usize { text.len() } }
/// ```
#[macro_export]
macro_rules! remote {
    ($($(#[$meta:meta])* $vis:vis fn $name:ident $inputs:tt $(-> $output:ty)? $body:block)*) => {
        $($crate::__remote! { [$(#[$meta])* $vis] $name [$($output)?] $body $inputs })*
    };
    ($($other:tt)*) => {
        ::core::compile_error! {
            "`remote!` takes plain functions: no generics, `where`, `async`, `const` or `unsafe`"
        }
    };
}

/// Fills in the result and the first parameter, gives each argument a name, and writes the function.
#[doc(hidden)]
#[macro_export]
macro_rules! __remote {
    ($head:tt $name:ident [] $($rest:tt)*) => { $crate::__remote! { $head $name [()] $($rest)* } };
    // These references would give errors that do not name the cause.
    ($head:tt $name:ident $output:tt $body:tt
        ($given:tt: & $($lifetime:lifetime)? $(str)? $([$($element:tt)*])? $(, $($inputs:tt)*)?)) => {
        $crate::__remote! { @ [] [] $given: & }
    };
    ($head:tt $name:ident $output:tt $body:tt ($given:tt: &$kind:ty $(, $($inputs:tt)*)?)) => {
        $crate::__remote! { @ [$head $name $output $body $given $kind] [] $($($inputs)*)? }
    };
    ($head:tt $name:ident $output:tt $body:tt ($($inputs:tt)*)) => {
        $crate::__remote! { @ [$head $name $output $body _ ()] [] $($inputs)* }
    };

    (@ $function:tt $done:tt $pattern:tt: & $($rest:tt)*) => {
        ::core::compile_error! {
            "a reference cannot cross places; only a first `&Scope` or `&Team` is borrowed"
        }
    };
    (@ $function:tt [$($done:tt)*] mut $input:ident: $type:ty $(, $($rest:tt)*)?) => {
        $crate::__remote! { @ $function [$($done)* ($input [mut $input] $type)] $($($rest)*)? }
    };
    (@ $function:tt [$($done:tt)*] $input:ident: $type:ty $(, $($rest:tt)*)?) => {
        $crate::__remote! { @ $function [$($done)* ($input [$input] $type)] $($($rest)*)? }
    };
    (@ $function:tt [$($done:tt)*] $pattern:tt: $type:ty $(, $($rest:tt)*)?) => {
        $crate::__remote! { @ $function [$($done)* (argument [$pattern] $type)] $($($rest)*)? }
    };

    (@ [[$($head:tt)*] $name:ident [$output:ty] $body:block $given:tt $kind:ty]
        [$(($input:ident [$($pattern:tt)*] $type:ty))*]) => {
        $($head)* fn $name($($input: $type),*) -> $crate::Call<$output, $kind> {
            #[allow(clippy::too_many_arguments)]
            fn __body($given: &$kind, $($($pattern)*: $type),*) -> $output $body

            static __FUNCTION: $crate::__private::Function = $crate::__private::Function::new(
                concat!(module_path!(), "::", stringify!($name)),
                (file!(), line!(), column!()),
                |given, inputs| $crate::__private::invoke(given, inputs,
                    |given: &$kind, ($($input,)*): ($($type,)*)| __body(given, $($input),*)),
            );
            #[$crate::__private::linkme::distributed_slice($crate::__private::FUNCTIONS)]
            #[linkme(crate = $crate::__private::linkme)]
            static __ENTRY: &$crate::__private::Function = &__FUNCTION;
            __FUNCTION.call(&($($crate::__private::Moved::new($input),)*))
        }
    };
    ($($other:tt)*) => {
        ::core::compile_error! {
            "an argument of a remote function is a name, `mut` and a name, `_`, a tuple or an array"
        }
    };
}
