//! Sums of numbers and names.

use crate::source::literal::{self, Number};
use crate::source::{Diagnostic, Diagnostics, Span, Term, quoted, terms};

#[derive(Clone, Copy)]
pub(super) enum Value {
    Number(i64),
    /// A label, with any offset. A jump goes to an address, but by a number.
    Address(i64),
    Float(f32),
}

/// Why a value is unknown.
pub(super) enum Failure {
    Error(Diagnostic),
    /// It needs a name whose own error is reported already.
    Inherited,
}

impl Failure {
    pub(super) fn report(self, errors: &mut Diagnostics) {
        if let Self::Error(error) = self {
            errors.add(error);
        }
    }
}

impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Self {
        Self::Error(error)
    }
}

pub(super) type Evaluated<T> = Result<T, Failure>;

/// Adds up `sum`, asking `look_up` for each name.
pub(super) fn evaluate(
    text: &[u8],
    sum: Span,
    look_up: impl Fn(Span) -> Evaluated<Value>,
) -> Evaluated<Value> {
    // Labels that are added, less those subtracted: the distance between two is a plain number.
    let mut labels = 0;
    let mut total = 0_i64;
    for (index, Term { span, negated }) in terms(text, sum).enumerate() {
        let sign = if negated { -1 } else { 1 };
        let value = match literal::number(span.of(text)) {
            Some(Number::Integer(value)) => {
                Value::Number(value.try_into().map_err(|_| huge(text, span))?)
            }
            Some(Number::Float(value)) => Value::Float(value),
            Some(Number::Huge) => return Err(huge(text, span).into()),
            None if text[span.start()] == b'\'' => {
                Value::Number(literal::character(text, span)?.into())
            }
            None => look_up(span)?,
        };
        let amount = match value {
            Value::Number(amount) => amount,
            Value::Address(address) => {
                labels += sign;
                address
            }
            Value::Float(value) if index == 0 && span.end() == sum.end() => {
                return Ok(Value::Float(if negated { -value } else { value }));
            }
            Value::Float(_) => {
                return Err(
                    Diagnostic::syntax(span, "only integers can be added or subtracted").into()
                );
            }
        };
        let next = amount.checked_mul(sign).and_then(|amount| total.checked_add(amount));
        total = next.ok_or_else(|| huge(text, sum))?;
    }
    Ok(if labels == 1 { Value::Address(total) } else { Value::Number(total) })
}

pub(super) fn huge(text: &[u8], span: Span) -> Diagnostic {
    Diagnostic::out_of_range(span, format!("{} is too large", quoted(span.of(text))))
        .help("an integer has 32 bits, and the largest float is about 3.4e38")
}
