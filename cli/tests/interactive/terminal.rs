//! Both prompts on a pseudo-terminal.

use std::io::{Read, Write};
use std::process::Child;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use pty_process::blocking::{self as pty, Pty};

use crate::support::{BINARY, FACTORIAL, Folder};

const UP: &str = "\x1B[A";
const CTRL_C: &str = "\x03";
const CTRL_D: &str = "\x04";
/// The editor turns on bracketed paste once the terminal is in raw mode.
const EDITING: &str = "\x1B[?2004h";
/// Only a test that is failing waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

struct Terminal {
    child: Child,
    keys: Arc<Pty>,
    screen: Receiver<u8>,
}

impl Terminal {
    fn open(folder: &Folder, arguments: &[&str]) -> Self {
        let (pty, pts) = pty::open().unwrap();
        pty.resize(pty_process::Size::new(24, 100)).unwrap();
        let command = pty::Command::new(BINARY).args(arguments).current_dir(folder.path(""));
        let command = command.env_clear().env("TERM", "xterm").env("HOME", folder.path("home"));
        let child = command.env("XDG_STATE_HOME", folder.path("state")).spawn(pts).unwrap();
        let (keys, (sender, screen)) = (Arc::new(pty), mpsc::channel());
        let reader = keys.clone();
        std::thread::spawn(move || {
            let bytes = std::io::BufReader::new(&*reader).bytes();
            bytes.map_while(Result::ok).try_for_each(|byte| sender.send(byte))
        });
        Self { child, keys, screen }
    }

    fn await_text(&self, text: &str) {
        let mut seen = Vec::new();
        while !seen.ends_with(text.as_bytes()) {
            let byte = self.screen.recv_timeout(PATIENCE);
            seen.push(byte.unwrap_or_else(|_| panic!("no {text:?} in {}", seen.escape_ascii())));
        }
    }

    fn press(&self, keys: &str, answer: &str) {
        (&*self.keys).write_all(keys.as_bytes()).unwrap();
        self.await_text(answer);
    }

    /// Types at the next prompt.
    fn enter(&self, keys: &str, answer: &str) {
        self.await_text(EDITING);
        self.press(keys, answer);
    }

    fn leave(mut self, keys: &str) {
        self.enter(keys, "\n");
        assert!(self.child.wait().unwrap().success());
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.child.kill();
    }
}

#[test]
fn the_repl_completes_and_remembers() {
    let folder = Folder::with("");
    let terminal = Terminal::open(&folder, &["repl"]);
    terminal.enter("iin\t r7\t, 21\r", "R7 = 21");
    terminal.enter(&format!("{UP}\r"), "R7 = 42");
    terminal.enter("\r", "\n");
    terminal.enter("\x1B[200~IMov R1, 1\rrese\x1B[201~\t\r", "VM reset");
    terminal.leave(CTRL_D);
    let history = folder.read("state/flux-vm/repl_history");
    assert!(history.ends_with(b"\nIInc R7, 21\nIMov R1, 1\nreset\n"), "{}", history.escape_ascii());

    let terminal = Terminal::open(&folder, &["repl"]);
    terminal.enter(&format!("{UP}{UP}{UP}\r"), "R7 = 21");
    terminal.leave("quit\r");
}

#[test]
fn ctrl_c_returns_to_the_repl_with_its_registers() {
    let folder = Folder::with("");
    folder.write("state", "a file, so that no history can be saved");
    let terminal = Terminal::open(&folder, &["repl"]);
    terminal.enter("IMov R0, 6 + 1230; ASend 238, R0; spin: Jump spin\r", "1236");
    terminal.press(CTRL_C, "Error: Interrupted");
    terminal.enter("reset", "reset");
    terminal.press(CTRL_C, "\n");
    terminal.enter("ASend 238, R0; AAsk 236, R1\r", "1236");
    terminal.press("-5\r", "R1 = -5");
    terminal.enter("regs\r", "R0 = 1236");
    terminal.leave(CTRL_D);
}

#[test]
fn the_debugger_completes_labels_and_repeats_steps() {
    let folder = Folder::with(FACTORIAL);
    let terminal = Terminal::open(&folder, &["debug", "p.asm", "--set", "A0=5"]);
    terminal.enter("break lo\t\r", "Breakpoint 1 at 0x0006 <loop>");
    terminal.enter("cont\t\r", "Stopped at breakpoint 1");
    terminal.enter("s\r", "RV = 5");
    terminal.enter("\r", "A0 = 4");
    terminal.enter("p a0\r", "a0 = 4");
    terminal.enter("\r", "\n");
    terminal.enter("stats\r", "cycles_used: 3");
    terminal.leave("q\r");
    assert!(folder.read("state/flux-vm/debug_history").ends_with(b"stats\nq\n"));
}

#[test]
fn ctrl_c_returns_to_the_debugger_with_its_calls() {
    let folder = Folder::with("Call main\nmain: IMov R0, 777; ASend 238, R0\nspin: Jump spin");
    let terminal = Terminal::open(&folder, &["debug", "p.asm"]);
    terminal.enter("c\r", "777");
    terminal.press(CTRL_C, "Error: Interrupted\r\n0x000D <spin>");
    terminal.enter("bt\r", "#1  0x0000, p.asm:1");
    terminal.leave(CTRL_D);
}
