//! Reading commands: with an editor on a terminal, and as plain lines from anything else.

use std::collections::VecDeque;
use std::fs;
use std::io::{self, BufRead, ErrorKind, IsTerminal, Write};
use std::path::PathBuf;

use etcetera::BaseStrategy;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};

use super::completion::Vocabulary;
use crate::blocking_io;
use crate::failure::{Cause, Failure, Result, reason};
use crate::output;

const MAX_LINE_SIZE: usize = 1 << 20;
const MAX_HISTORY_LINES: usize = 1000;

pub enum Line {
    Text(String),
    /// A line that cannot be a command. The next may be.
    Refused(Failure),
    End,
}

pub struct Prompt {
    text: &'static str,
    terminal: Option<Terminal>,
}

impl Prompt {
    /// `command` names the file of its history.
    pub fn new(text: &'static str, command: &str, vocabulary: Vocabulary) -> Self {
        Self {
            text,
            terminal: is_on_screen().then(|| Terminal::open(command, vocabulary)).flatten(),
        }
    }

    pub fn read(&mut self) -> Result<Line> {
        match &mut self.terminal {
            Some(terminal) => terminal.read(self.text),
            None => read_plainly(self.text),
        }
    }
}

fn is_on_screen() -> bool {
    io::stdin().is_terminal() && io::stdout().is_terminal()
}

/// Leaves the line on which a terminal has echoed `^C`.
pub fn leave_echo<T>(outcome: &Result<T>, out: &mut impl Write) -> io::Result<()> {
    let was_pressed = outcome.as_ref().is_err_and(|failure| failure.cause == Cause::CtrlC);
    if was_pressed && is_on_screen() { writeln!(out) } else { Ok(()) }
}

fn unreadable(reason: impl std::fmt::Display) -> Failure {
    Failure::input(format!("Cannot read commands from stdin: {reason}"))
}

struct Terminal {
    editor: Editor<Vocabulary, FileHistory>,
    history: Option<PathBuf>,
    /// The lines after the first of what was pasted.
    pasted: VecDeque<String>,
}

impl Terminal {
    fn open(command: &str, vocabulary: Vocabulary) -> Option<Self> {
        let config = Config::builder().max_history_size(MAX_HISTORY_LINES).ok()?;
        let config = config.completion_type(CompletionType::List).build();
        let mut editor = Editor::with_config(config).ok()?;
        editor.set_helper(Some(vocabulary));
        let history = etcetera::choose_base_strategy().ok().map(|folders| {
            let folder = folders.state_dir().unwrap_or_else(|| folders.data_dir());
            folder.join("flux-vm").join(format!("{command}_history"))
        });
        // History is a convenience, so none of its failures is worth a message.
        if let Some(path) = &history {
            let _ = editor.load_history(path);
        }
        Some(Self { editor, history, pasted: VecDeque::new() })
    }

    fn read(&mut self, prompt: &str) -> Result<Line> {
        while self.pasted.is_empty() {
            match self.editor.readline(prompt) {
                Ok(text) if text.is_empty() => return Ok(Line::Text(text)),
                Ok(text) => {
                    let lines = text.lines().filter(|line| !line.trim().is_empty());
                    self.pasted.extend(lines.map(str::to_owned));
                }
                Err(ReadlineError::Interrupted | ReadlineError::Signal(_)) => {}
                Err(ReadlineError::Eof) => return Ok(Line::End),
                Err(ReadlineError::Io(error)) if error.kind() == ErrorKind::InvalidData => {
                    return Ok(not_utf8());
                }
                Err(error) => return Err(unreadable(error)),
            }
        }
        let line = self.pasted.pop_front().unwrap_or_default();
        self.remember(&line);
        Ok(Line::Text(line))
    }

    /// Saves at once, so that closing the terminal loses nothing.
    fn remember(&mut self, line: &str) {
        let _ = self.editor.add_history_entry(line);
        if let Some(path) = &self.history {
            let _ = path.parent().map(fs::create_dir_all);
            let _ = self.editor.append_history(path);
        }
    }
}

fn not_utf8() -> Line {
    Line::Refused(Failure::input("The line is not UTF-8"))
}

/// Takes no byte beyond the line, since the program may read the next. A script's blank lines are
/// passed over, and with them the LF of a CRLF and what a program left of its input's line.
fn read_plainly(prompt: &str) -> Result<Line> {
    output::print(|out| out.write_all(prompt.as_bytes()))?;
    let mut stdin = blocking_io::stdin();
    let is_script = !io::stdin().is_terminal();
    let mut line = Vec::new();
    loop {
        let byte = match stdin.fill_buf() {
            Ok(bytes) => bytes.first().copied(),
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            Err(error) => return Err(unreadable(reason(&error))),
        };
        stdin.consume(byte.is_some().into());
        match byte {
            None if line.trim_ascii().is_empty() => {
                return output::print(|out| writeln!(out)).map(|()| Line::End);
            }
            Some(b'\r' | b'\n') if is_script && line.trim_ascii().is_empty() => line.clear(),
            None | Some(b'\r' | b'\n') => return Ok(decode(&line)),
            Some(_) if line.len() == MAX_LINE_SIZE => {
                return Err(unreadable("a line is longer than 1 MiB"));
            }
            Some(byte) => line.push(byte),
        }
        match line[..] {
            [0xEF, 0xBB, 0xBF] => line.clear(),
            [0xFF, 0xFE] | [0xFE, 0xFF] => return Err(unreadable("they are UTF-16, not UTF-8")),
            _ => {}
        }
    }
}

/// As in source, a comment may be in any code page.
fn decode(line: &[u8]) -> Line {
    let comment = (0..line.len()).find(|&at| matches!(line[at..], [b'#', ..] | [b'/', b'/', ..]));
    match str::from_utf8(&line[..comment.unwrap_or(line.len())]) {
        Ok(_) => Line::Text(String::from_utf8_lossy(line).into_owned()),
        Err(_) => not_utf8(),
    }
}
