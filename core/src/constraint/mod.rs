//! Rules that always finish: a stack machine on 64-bit integers, with no loops.
//!
//! ```
//! use flux_vm_core::constraint::{Constraint, Input};
//!
//! let rule = Constraint::compile(".inputs amount\nPUSH 10000\nLT")?;
//! assert!(rule.check(&[Input::Integer(250)], None)?.ok);
//! let failure = rule.check(&[Input::Integer(12000)], None)?.failure().unwrap();
//! assert_eq!(failure.reason, "amount (12000) is not less than 10000");
//! # Ok::<(), flux_vm_core::Error>(())
//! ```

mod batch;
mod check;
mod column;
mod crypto;
mod domain;
mod input;
mod lanes;
mod lint;
mod operands;
mod parser;
mod plan;
mod prover;
mod reason;
mod table;
mod wording;

use std::sync::Arc;
use std::time::SystemTime;

pub use check::Verdict;
pub use column::{Column, Element, Strided};
pub use input::{Input, InputKind, Parameter};
pub use reason::Failure;
#[doc(hidden)]
pub use table::opcode_reference;

use crate::codec::Envelope;
use crate::source::{Diagnostics, Source, nearest};
use crate::sys::allocation;
use crate::sys::float_mode::in_default_mode;
use crate::sys::native_memory::Charge;
use crate::{ErrorCode, Result, Warning};
use parser::{DIRECTIVES, Syntax};
use plan::Plan;
use prover::Proof;

const MAX_DEPTH: usize = 256;
const MAX_INSTRUCTIONS: usize = 65_536;

/// It holds the source, which is proved again when it is read, so stored bytes need no trust.
const STORED: Envelope = Envelope { magic: *b"FLUXRULE", version: 1, subject: "a rule" };

/// A compiled rule. It never changes, and its clones share it.
#[derive(Clone, Debug)]
pub struct Constraint(Arc<Compiled>);

#[derive(Debug)]
struct Compiled {
    source: Vec<u8>,
    inputs: Vec<Parameter>,
    plan: Plan,
    warnings: Vec<Warning>,
    _charge: Charge,
}

impl Constraint {
    /// Proves that the rule ends, stays within its stack and uses each value as what it is.
    pub fn compile(source: impl AsRef<[u8]>) -> Result<Self> {
        let source = source.as_ref();
        in_default_mode(|| Self::compile_source(None, source))
    }

    /// As [`compile`](Self::compile), with the name of the file for errors.
    pub fn compile_named(name: &str, source: impl AsRef<[u8]>) -> Result<Self> {
        let source = source.as_ref();
        in_default_mode(|| Self::compile_source(Some(name), source))
    }

    fn compile_source(name: Option<&str>, data: &[u8]) -> Result<Self> {
        let (source, mut errors) = (Source::decode(name, data)?, Diagnostics::default());
        let syntax = Syntax::parse(source.text(), &mut errors);
        let mut arguments = Vec::new();
        // A statement that was not understood leaves names undefined and indices wrong.
        if errors.is_empty() {
            let values = syntax.statements.iter().map(|statement| syntax.argument(statement));
            arguments.extend(values.filter_map(|value| value.map_err(|it| errors.add(it)).ok()));
        }
        let mut proof = Proof::default();
        if errors.is_empty() {
            match prover::prove(&syntax, arguments) {
                Ok(proved) => proof = proved,
                Err(error) => errors.add(error),
            }
        }
        errors.finish(&source, |code, word| {
            let keywords = table::TABLE.iter().map(|entry| entry.name).chain(DIRECTIVES);
            match code {
                ErrorCode::UnknownOpcode => nearest(word, keywords.map(str::as_bytes)),
                _ => nearest(word, syntax.names().into_iter()),
            }
        })?;
        let warnings = Warning::locate(&source, lint::remarks(&syntax, &proof));
        let source = allocation::concat(&[data])?;
        let (inputs, plan) = (syntax.inputs, proof.plan);
        let _charge = Charge::new(source.len() + plan.heap_size() + Warning::total_size(&warnings));
        Ok(Self(Arc::new(Compiled { source, inputs, plan, warnings, _charge })))
    }

    /// What compiles, but most likely passes rows that its author meant to fail. They are in the
    /// order of the source, and only the first 100 are kept.
    pub fn warnings(&self) -> &[Warning] {
        &self.0.warnings
    }

    /// The inputs, in the order in which they are pushed.
    pub fn inputs(&self) -> &[Parameter] {
        &self.0.inputs
    }

    /// The instructions that a check runs if it does not trap. A `HALT` counts if it is written.
    pub fn max_steps(&self) -> u32 {
        self.plan().max_steps
    }

    /// The most values that are ever on the stack, the inputs included.
    pub fn max_depth(&self) -> u32 {
        self.plan().max_depth
    }

    /// The rule in a versioned form, which every later release reads.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        STORED.seal(self.0.source.len() + 4, |out| out.blob(&self.0.source).map(drop))
    }

    /// Reads what [`to_bytes`](Self::to_bytes) gave.
    pub fn from_bytes(data: &[u8]) -> Result<Self> {
        let mut input = STORED.open(data)?;
        let source = input.blob()?;
        input.finish().and_then(|()| Self::compile(source))
    }

    fn plan(&self) -> &Plan {
        &self.0.plan
    }

    #[inline]
    fn time(&self, given: Option<i64>) -> i64 {
        given.unwrap_or_else(|| if self.plan().reads_clock { now() } else { 0 })
    }
}

/// The clock, in Unix seconds.
#[doc(hidden)]
pub fn now() -> i64 {
    match SystemTime::UNIX_EPOCH.elapsed() {
        Ok(since) => since.as_secs().cast_signed(),
        Err(before) => -before.duration().as_secs().cast_signed(),
    }
}
