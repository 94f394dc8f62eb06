//! `fleet` on a real Redis server.

mod hosting;
mod operations;
mod refusals;
mod takeover;

use std::process::{Child, Stdio};

use serde_json::Value;

use crate::redis::{Redis, wait_until};
use crate::support::{Folder, Outcome};

/// Prints a running total that begins at 100, and so shows any register or message that is repeated.
const SUM: &str = "name = 'f'
[[agent]]
id = 1
name = 'sum'
set = { R1 = 100 }
source = 'next: ARecv any, R0; IAdd R1, R1, R0; ASend 238, R1; Jump next'
[[message]]
to = 1
sender = 0
value = 5
";

/// Sends agent 1 a 7.
const SEVEN: &str = "name = 'f'\n[[agent]]\nid = 9\nsource = 'IMov R0, 7; ASend 1, R0; Halt'";

/// A server, and a folder whose commands find it in `FLUX_VM_URL`.
struct Site {
    redis: Redis,
    folder: Folder,
}

/// A command in the background, which does not outlive its test.
struct Worker(Child);

impl Site {
    fn with(fleet: &str) -> Self {
        let redis = Redis::start();
        let folder = Folder::with("").on_server(redis.url());
        folder.write("f.toml", fleet);
        folder.write("seven.toml", SEVEN);
        Self { redis, folder }
    }

    /// Runs `f.toml` until it has nothing to do.
    fn run(&self, options: &str) -> Outcome {
        self.folder.sh(&format!("flux-vm fleet f.toml --idle-timeout 0 {options}"))
    }

    fn send_seven(&self) {
        self.folder.ok("flux-vm fleet seven.toml --only 9");
    }

    /// Its stdin stays open, and it prints to the files `out` and `err`.
    fn start(&self, options: &str) -> Worker {
        self.folder.write("out", "");
        let line = format!("exec flux-vm fleet f.toml {options} > out 2> err");
        Worker(self.folder.command(&line).stdin(Stdio::piped()).spawn().unwrap())
    }

    fn text(&self, name: &str) -> String {
        String::from_utf8(self.folder.read(name)).unwrap()
    }

    fn status(&self) -> Value {
        let printed = self.folder.sh("flux-vm fleet status --name f --json").stdout;
        printed.parse::<Value>().unwrap()["status"].take()
    }

    /// Until `out` is that, and all of it is committed.
    #[track_caller]
    fn wait_for_output(&self, expected: &str) {
        wait_until(expected, || self.text("out") == expected);
        wait_until("the step is committed", || {
            let agents = self.status()["agents"].take();
            agents.as_array().unwrap().iter().all(|it| it["backlog"] == 0 && it["state"] != "new")
        });
    }
}

impl Worker {
    fn signal(&self, name: &str) {
        let line = format!("kill -{name} {}", self.0.id());
        assert!(std::process::Command::new("sh").args(["-c", &line]).status().unwrap().success());
    }

    fn status(&mut self) -> Option<i32> {
        wait_until("the command ends", || self.0.try_wait().unwrap().is_some());
        self.0.wait().unwrap().code()
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

#[track_caller]
fn assert_refused(outcome: &Outcome, status: i32, words: &str) {
    assert!(outcome.status == status && outcome.stderr.contains(words), "{words}: {outcome:?}");
}
