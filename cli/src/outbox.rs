//! Messages to agents that the command line does not have.

use std::time::Instant;

use flux_vm_core::{ErrorCode, Host, Limits, Message, State, Vm, WaitKind};

use crate::failure::{Cause, Failure, Result};

/// Fewer than a VM's own queue holds, so that no `ATell` among them can have been dropped.
const MAX_KEPT: usize = 1000;

/// The first messages that a program sent.
#[derive(Default)]
pub struct Outbox {
    pub messages: Vec<Message>,
    pub is_truncated: bool,
}

impl Outbox {
    /// As [`Vm::run`], but takes the VM's messages so that it never waits for room.
    pub fn run(
        &mut self,
        vm: &Vm,
        limits: Limits,
        host: &mut impl Host<Error = Failure>,
    ) -> Result {
        let start = Instant::now();
        let timed_out = |seconds| {
            let message = format!("Interrupted: timed out after {seconds} s");
            Failure::new(Cause::Vm(ErrorCode::Interrupted), message)
        };
        let mut timeout = limits.timeout;
        let outcome = loop {
            let outcome = vm.run(Limits { timeout, ..limits }, host);
            let needs_room = vm.waiting_on()?.is_some_and(|wait| wait.kind == WaitKind::Send);
            self.keep(vm.take_messages()?);
            if outcome.is_err() || !needs_room {
                break outcome;
            }
            timeout = limits.timeout.map(|seconds| seconds - start.elapsed().as_secs_f64());
            if let Some(seconds) = limits.timeout.filter(|_| timeout <= Some(0.0)) {
                break Err(timed_out(seconds));
            }
            if let Err(failure) = host.poll() {
                break Err(failure);
            }
        };
        match (outcome, limits.timeout) {
            // The VM knows only what was left of the time.
            (Err(failure), Some(seconds)) if failure.cause == Cause::Vm(ErrorCode::Interrupted) => {
                Err(timed_out(seconds).at(vm.pc()?))
            }
            (Err(failure), _) if !failure.is_of_output() => Err(failure.at(vm.pc()?)),
            (outcome, _) => outcome,
        }
    }

    pub fn keep(&mut self, messages: Vec<Message>) {
        let room = MAX_KEPT - self.messages.len();
        self.is_truncated |= messages.len() > room;
        self.messages.extend(messages.into_iter().take(room));
    }
}

/// What a VM that has yielded is doing, such as `waits for a message from agent 5`.
pub fn pause(vm: &Vm) -> Result<Option<String>> {
    if vm.state()? != State::Yielded {
        return Ok(None);
    }
    let Some(wait) = vm.waiting_on()? else { return Ok(Some("yielded".into())) };
    let need = match wait.kind {
        WaitKind::Recv => "a message from",
        WaitKind::Ask => "an answer from",
        WaitKind::Send => "room to send to",
    };
    let agent = wait.agent.map_or("any agent".into(), |id| format!("agent {id}"));
    Ok(Some(format!("waits for {need} {agent}")))
}
