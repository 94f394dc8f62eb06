//! Many rows, a block at a time.

use std::time::Instant;

use super::column::{Column, Cursor};
use super::lanes::{Block, Lanes, Traps};
use super::plan::{Action, Meaning, Operand};
use super::{Constraint, InputKind};
use crate::runtime::TIME_SLICE;
use crate::sys::allocation;
use crate::sys::float_mode::in_default_mode;
use crate::sys::with_widest_vectors;
use crate::{Error, Host, Result};

/// A few blocks of this size stay in the CPU's nearest cache. With longer ones its prefetcher falls
/// behind, because each column is read in bursts.
const BLOCK_ROWS: usize = 128;
/// A vector that lies across two lines of the cache is slower to load and store.
const CACHE_LINE: usize = 64;
/// Steps of one row between looks at the clock, and what a hash or a signature counts as.
const SLICE_STEPS: usize = 1 << 19;
const COST_OF_CRYPTO: usize = 1 << 13;

impl Constraint {
    /// The number of rows in these columns, if they are what the rule takes.
    pub fn rows(&self, columns: &[Column<'_>]) -> Result<usize> {
        self.check_count(columns.len())?;
        let mut expected = None;
        for (column, input) in columns.iter().zip(self.inputs()) {
            if matches!(column, Column::Bytes(_)) != (input.kind() == InputKind::Bytes) {
                return Err(input.mistyped());
            }
            let rows = column.rows(input)?;
            let first = *expected.get_or_insert(rows);
            if rows != first {
                let (input, other) = (input.describe(None), self.inputs()[0].describe(None));
                return Err(Error::invalid_argument(format_args!(
                    "the columns differ in length: {other} has {first}, but {input} has {rows}"
                )));
            }
        }
        Ok(expected.unwrap_or(0))
    }

    /// Checks every row. It sets `ok` to 1 or 0, and `values` to what [`check`](Self::check) gives
    /// as the value, or 0. Both have [`rows`](Self::rows) places. The host is polled about every
    /// 20 ms.
    pub fn check_many<H: Host>(
        &self,
        columns: &[Column<'_>],
        now: Option<i64>,
        ok: &mut [u8],
        values: Option<&mut [i64]>,
        host: &mut H,
    ) -> Result<(), H::Error> {
        let rows = self.rows(columns)?;
        if ok.len() != rows || values.as_ref().is_some_and(|values| values.len() != rows) {
            let cause = format_args!("the results need {rows} places, one for each row");
            return Err(Error::invalid_argument(cause).into());
        }
        let plan = self.plan();
        let cost = 1 + columns.len() + plan.steps.len() + plan.crypto_checks.len() * COST_OF_CRYPTO;
        let slice = (SLICE_STEPS / cost).max(1);
        let width = slice.min(BLOCK_ROWS).min(rows).max(1);
        let size = (columns.len() + plan.slots + 1) * width;
        let mut storage = allocation::with_capacity(size + CACHE_LINE / 8)?;
        storage.resize(size + CACHE_LINE / 8, 0);
        let padding = storage.as_ptr().addr().wrapping_neg() % CACHE_LINE / 8;
        let scratch = &mut storage[padding..];
        let in_place = &columns.iter().map(Column::in_place).collect::<Vec<_>>();
        let now = self.time(now);
        let cursors = &mut vec![Cursor::default(); columns.len()];
        let mut batch = Batch {
            rule: self,
            columns,
            in_place,
            cursors,
            now,
            ok,
            values,
            scratch,
            width,
            done: 0,
        };
        batch.advance(slice)?;
        while batch.done < rows {
            host.detach(|| {
                let end = Instant::now() + TIME_SLICE;
                while batch.done < rows && Instant::now() < end {
                    batch.advance(slice)?;
                }
                Ok::<_, Error>(())
            })?;
            host.poll()?;
        }
        Ok(())
    }
}

struct Batch<'a> {
    rule: &'a Constraint,
    columns: &'a [Column<'a>],
    /// The values of each column that need not be widened.
    in_place: &'a [Option<&'a [i64]>],
    cursors: &'a mut [Cursor],
    now: i64,
    ok: &'a mut [u8],
    values: Option<&'a mut [i64]>,
    /// `width` places for the traps, for each column that is widened, and for each slot.
    scratch: &'a mut [i64],
    width: usize,
    done: usize,
}

impl Batch<'_> {
    fn advance(&mut self, rows: usize) -> Result<()> {
        let end = self.ok.len().min(self.done + rows);
        // Division and the reading of float columns depend on how floats round.
        in_default_mode(|| {
            with_widest_vectors(
                #[inline(always)]
                || {
                    while self.done < end {
                        let count = self.width.min(self.ok.len() - self.done);
                        self.block(count)?;
                        self.done += count;
                    }
                    Ok(())
                },
            )
        })
    }

    #[inline(always)]
    fn block(&mut self, count: usize) -> Result<()> {
        let Self { rule, columns, in_place, now, width, done, .. } = *self;
        let (plan, rows) = (rule.plan(), done..done + count);
        let (traps, rest) = self.scratch.split_at_mut(width);
        let (widened, slots) = rest.split_at_mut(columns.len() * width);
        let traps = &mut Traps::none(&mut traps[..count]);
        for (index, column) in columns.iter().enumerate() {
            if in_place[index].is_none() {
                let out = &mut widened[index * width..][..count];
                column.widen(&mut self.cursors[index], done, out, &rule.inputs()[index])?;
            }
        }
        let sources = Sources { columns, in_place, widened, now, width, first: done, count };
        for step in &plan.steps {
            let (below, rest) = slots.split_at_mut(usize::from(step.slot) * width);
            let (results, above) = rest.split_at_mut(width);
            let [a, b, c] = step.operands;
            // A closure here would not be inlined.
            let operands = [
                sources.lanes(a, below, above),
                sources.lanes(b, below, above),
                sources.lanes(c, below, above),
            ];
            if let Action::CheckCrypto(crypto) = step.action {
                let crypto = &plan.crypto_checks[usize::from(crypto)];
                let rows = traps.marks().iter_mut().enumerate();
                for (row, trap) in rows.filter(|(_, trap)| **trap >= 0) {
                    let holds =
                        crypto.holds(operands[0].get(row), |input| sources.bytes(input, row));
                    *trap = if holds { 0 } else { -1 };
                }
            } else {
                Block { results: &mut results[..count], traps }.run(
                    step.action,
                    operands,
                    &plan.domains,
                );
            }
        }
        let top = plan.top.map_or(Lanes::All(0), |top| sources.lanes(top, slots, &[]));
        let ok = self.ok[rows.clone()].iter_mut();
        match (top, traps.if_any()) {
            (Lanes::Each(truths), None) if plan.top_meaning == Meaning::Truth => {
                ok.zip(truths).for_each(|(ok, truth)| *ok = truth.to_le_bytes()[0]);
            }
            (Lanes::Each(truths), Some(traps)) if plan.top_meaning == Meaning::Truth => {
                for ((ok, truth), trap) in ok.zip(truths).zip(traps) {
                    *ok = (truth & !(trap >> 63)).to_le_bytes()[0];
                }
            }
            (Lanes::Each(bits), traps) if plan.top_meaning == Meaning::Mixed => {
                let ok = ok.into_slice();
                ok.iter_mut().zip(bits).for_each(|(ok, &bits)| *ok = u8::from(bits != 0));
                for (ok, &trap) in ok.iter_mut().zip(traps.unwrap_or_default()) {
                    *ok &= u8::from(trap >= 0);
                }
            }
            (_, Some(traps)) => ok.zip(traps).for_each(|(ok, &trap)| *ok = u8::from(trap >= 0)),
            (_, None) => ok.into_slice().fill(1),
        }
        if let Some(values) = &mut self.values {
            let values = &mut values[rows];
            match top {
                Lanes::Each(tops) => values.copy_from_slice(tops),
                Lanes::All(top) => values.fill(top),
            }
            for (value, &trap) in values.iter_mut().zip(traps.if_any().unwrap_or_default()) {
                *value &= !(trap >> 63);
            }
        }
        Ok(())
    }
}

/// Where a block's operands are.
struct Sources<'a> {
    columns: &'a [Column<'a>],
    in_place: &'a [Option<&'a [i64]>],
    widened: &'a [i64],
    now: i64,
    width: usize,
    first: usize,
    count: usize,
}

impl<'a> Sources<'a> {
    /// `below` and `above` are the slots on either side of the one that is being written.
    #[inline(always)]
    fn lanes(&self, operand: Operand, below: &'a [i64], above: &'a [i64]) -> Lanes<'a> {
        let values = match operand {
            Operand::Constant(value) => return Lanes::All(value),
            Operand::Now => return Lanes::All(self.now),
            Operand::Input(index) => match self.in_place[usize::from(index)] {
                Some(values) => &values[self.first..],
                None => &self.widened[usize::from(index) * self.width..],
            },
            Operand::Result { slot, .. } => match usize::from(slot) * self.width {
                start if start < below.len() => &below[start..],
                start => &above[start - below.len() - self.width..],
            },
        };
        Lanes::Each(&values[..self.count])
    }

    fn bytes(&self, input: u8, row: usize) -> &'a [u8] {
        match self.columns[usize::from(input)] {
            Column::Bytes(values) => values[self.first + row],
            _ => unreachable!("the kinds were checked"),
        }
    }
}
