//! The console, with `--trace` and `--profile` looking on.

use std::io::{self, BufRead, BufWriter, Write};

use flux_vm_core::{Host, HostCall, Step};

use super::profile::Profile;
use crate::blocking_io;
use crate::console::{Console, FlushTimer};
use crate::failure::{Failure, Result};

pub struct Observer<'a, 'vm, 'program, R, W> {
    console: &'a mut Console<'vm, R, W>,
    trace: Option<(BufWriter<blocking_io::Stderr>, FlushTimer)>,
    profile: Option<&'a mut Profile<'program>>,
}

impl<'a, 'vm, 'program, R: BufRead, W: Write> Observer<'a, 'vm, 'program, R, W> {
    pub fn new(
        console: &'a mut Console<'vm, R, W>,
        is_tracing: bool,
        profile: Option<&'a mut Profile<'program>>,
    ) -> Result<Self> {
        console.output.flush()?;
        let trace =
            is_tracing.then(|| (BufWriter::new(blocking_io::stderr()), FlushTimer::start()));
        Ok(Self { console, trace, profile })
    }

    pub fn finish(self, cycles: i64) -> io::Result<()> {
        if let Some(profile) = self.profile {
            profile.settle(cycles);
        }
        self.trace.map_or(Ok(()), |(mut trace, _)| trace.flush())
    }
}

impl<R: BufRead, W: Write> Host for Observer<'_, '_, '_, R, W> {
    type Error = Failure;

    fn call(&mut self, call: HostCall) -> Result<Option<i32>> {
        let Some((trace, _)) = &mut self.trace else { return self.console.call(call) };
        // Both may go to one terminal or file, so only one has anything buffered at a time.
        trace.flush()?;
        let reply = self.console.call(call)?;
        self.console.output.flush()?;
        Ok(reply)
    }

    fn trace(&mut self, step: Step) -> Result {
        let Step { pc, cycle, source_line, .. } = step;
        if let Some(profile) = &mut self.profile {
            profile.enter(pc, cycle);
        }
        let Some((trace, _)) = &mut self.trace else { return Ok(()) };
        write!(trace, "{cycle:>8}  {pc:04X}  ")?;
        Ok(match source_line {
            Some(line) => writeln!(trace, "{:<28}  ; line {line}", step.to_string()),
            None => writeln!(trace, "{step}"),
        }?)
    }

    fn poll(&mut self) -> Result {
        if let Some((trace, timer)) = &mut self.trace {
            timer.flush_if_due(trace)?;
        }
        self.console.poll()
    }
}
