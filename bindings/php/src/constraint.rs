//! `Constraint`.

use std::cell::OnceCell;

use flux_vm_core::Error;
use flux_vm_core::constraint::{Constraint, Input, InputKind, Verdict};

use crate::columns::{Gathered, filled};
use crate::host::Signals;
use crate::inputs::{in_order, input, with_places};
use crate::warnings;
use crate::zend::{Array, Class, Entries, Instance, IntoPhp, Native, Object, Result, Value, View};
use crate::zend::{Fields, Names, collect_if_due, map, methods};

static CLASS: Class = Class::new(PhpConstraint::NAME);
static PASSED: Names<3> = Names::new(["ok", "trapped", "value"]);
static FAILED: Names<5> = Names::new(["ok", "trapped", "value", "reason", "line"]);

/// Set once: by `compile`, or by `unserialize`, which makes the object first.
#[derive(Clone, Default)]
struct PhpConstraint(OnceCell<Constraint>);

type This<'a> = Instance<'a, PhpConstraint>;

pub fn register() {
    PASSED.register();
    FAILED.register();
    Class::register_native::<PhpConstraint>(methods! {
        private fn __construct(_this: Object) {}

        static fn compile(source: &[u8]) -> PhpConstraint {
            collect_if_due()?;
            let rule = Constraint::compile(source)?;
            warnings::raise(rule.warnings())?;
            PhpConstraint(rule.into())
        }

        fn check(this: This, inputs: Entries, now: Option<i64> = None) -> Array {
            check(this.rule()?, &inputs, now)?
        }

        fn checkMany(
            this: This,
            columns: Entries,
            now: Option<i64> = None,
            values: bool = false,
        ) -> Array {
            check_many(this.rule()?, &columns, now, values)?
        }

        fn maxSteps(this: This) -> u32 { this.rule()?.max_steps() }
        fn maxDepth(this: This) -> u32 { this.rule()?.max_depth() }
        fn inputs(this: This) -> Array { kinds(this.rule()?)? }
        fn getWarnings(this: This) -> Array { warnings::list(this.rule()?.warnings())? }

        fn __serialize(this: This) -> Array {
            Fields::of(&this, "bytes", this.rule()?.to_bytes()?)?
        }

        fn __unserialize(this: This, data: Fields<PhpConstraint>) { unserialize(&this, data)? }
    });
}

fn unserialize(this: &This, data: Fields<PhpConstraint>) -> Result<()> {
    if data.is_blank() && this.0.get().is_none() {
        return Ok(());
    }
    collect_if_due()?;
    let bytes = data.take("bytes");
    let bytes = bytes.as_ref().and_then(Value::as_bytes);
    let missing = || Error::invalid_snapshot("a serialized Constraint has no bytes");
    let rule = Constraint::from_bytes(bytes.ok_or_else(missing)?)?;
    this.0.set(rule).map_err(|_| Error::invalid_argument("a Constraint cannot change"))?;
    data.add_rest_to(this)
}

impl PhpConstraint {
    /// `unserialize` can leave the object blank. An empty rule would then pass anything.
    #[inline]
    fn rule(&self) -> flux_vm_core::Result<&Constraint> {
        self.0.get().ok_or_else(|| Error::invalid_argument("the Constraint was never compiled"))
    }

    fn stored(&self) -> flux_vm_core::Result<Option<Vec<u8>>> {
        self.0.get().map(Constraint::to_bytes).transpose()
    }
}

fn check(rule: &Constraint, given: &Entries, now: Option<i64>) -> Result<Array> {
    let count = rule.inputs().len();
    with_places(count, Value::null, |values| {
        in_order(rule, given, values)?;
        let blank = || Input::Integer(0);
        with_places(count, blank, |row| {
            for ((place, value), parameter) in row.iter_mut().zip(&*values).zip(rule.inputs()) {
                *place = input(parameter, value)?;
            }
            verdict(&rule.check(row, now)?)
        })
    })
}

fn verdict(verdict: &Verdict) -> Result<Array> {
    let (ok, trapped) = (verdict.ok.into_php()?, verdict.trapped.into_php()?);
    let value = verdict.value.into_php()?;
    let Some(failure) = verdict.failure() else {
        return Array::record(&PASSED, [ok, trapped, value]);
    };
    let (reason, line) = (failure.reason.into_php()?, failure.line.into_php()?);
    Array::record(&FAILED, [ok, trapped, value, reason, line])
}

fn check_many(
    rule: &Constraint,
    given: &Entries,
    now: Option<i64>,
    wants_values: bool,
) -> Result<Array> {
    let (ok, values) = Gathered::of(rule, given)?.with_columns(|columns| {
        let rows = rule.rows(columns)?;
        let (mut ok, mut values) = (filled(rows)?, wants_values.then(|| filled(rows)).transpose()?);
        rule.check_many(columns, now, &mut ok, values.as_deref_mut(), &mut Signals)?;
        Ok((ok, values))
    })?;
    let results = map! { "ok" => Array::list(ok.into_iter().map(|ok| ok != 0))? };
    match values {
        Some(values) => results.with("value", Array::list(values)?),
        None => Ok(results),
    }
}

fn kinds(rule: &Constraint) -> Result<Array> {
    rule.inputs().iter().try_fold(Array::new()?, |all, input| match input.kind() {
        InputKind::Integer => all.with(input.name(), "int"),
        InputKind::Bytes => all.with(input.name(), "bytes"),
    })
}

impl Native for PhpConstraint {
    const NAME: &'static str = r"SuperInstance\FluxVM\Constraint";
    const CLASS: &'static Class = &CLASS;

    fn duplicate(&self) -> Result<Self> {
        Ok(self.clone())
    }

    fn equals(&self, other: &Self) -> Result<bool> {
        Ok(self.stored()? == other.stored()?)
    }

    fn properties(&self, view: View) -> Result<Vec<(&'static str, Value)>> {
        let Some(rule) = self.0.get() else { return Ok(Vec::new()) };
        let mut all = vec![
            ("inputs", kinds(rule)?.into_php()?),
            ("maxSteps", rule.max_steps().into_php()?),
            ("maxDepth", rule.max_depth().into_php()?),
        ];
        if view == View::Whole {
            all.push(("bytes", rule.to_bytes()?.into_php()?));
        }
        Ok(all)
    }
}
