//! A safe, typed layer over the Zend engine, and the only `unsafe` code of the extension.
//!
//! ext-php-rs supplies the bindings and the module. Its generated methods are not used, because
//! they treat arguments unlike PHP's own functions and let a fatal error jump over Rust frames.
//!
//! To add a class, write a `static` [`Class`], list its [`methods!`], and register it in `lib.rs`.
//! Parameters are any [`FromPhp`] type and results any [`IntoPhp`] type, from which Reflection's
//! types follow. A class that keeps Rust data implements [`Native`].

mod array;
mod class;
mod collector;
mod control;
mod convert;
mod entries;
mod enumeration;
mod ffi;
mod fields;
mod info;
mod limit;
mod method;
mod names;
mod native;
mod object;
mod stream;
mod types;
mod value;

pub(crate) use array::map;
pub use array::{Array, IgnoredArray};
pub use class::{Class, Initial};
pub use collector::collect_if_due;
pub use control::{Failure, Result, handle_interrupts, throw, type_error, warn};
pub use convert::{Callable, Either, FromPhp, IntoPhp, Literal, Mismatch, Throwable};
pub use entries::Entries;
pub use enumeration::Enumeration;
pub use fields::Fields;
pub use info::print_info;
pub use method::{Frame, Method, Modifier, Parameter, ReturnSlot};
pub(crate) use method::{method, methods};
pub use names::Names;
pub use native::{Instance, Native, View};
pub use object::Object;
pub use stream::Stream;
pub use types::Type;
pub use value::Value;
