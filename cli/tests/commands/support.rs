use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_flux-vm");

pub const FACTORIAL: &str = "\
# RV = A0!
start:  IMov RV, 1
loop:   IMul RV, RV, A0
        IDec A0, 1
        JumpIf A0, loop
        ASend 238, RV
        Halt
";

pub const FAULT: &str = "IMov R0, 7\n\n  IDiv R0, R0, R1  # by zero\nHalt\n";

/// A folder of files to run commands in, and their `FLUX_VM_URL`.
pub struct Folder(TempDir, String);

#[derive(Debug, PartialEq)]
pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Folder {
    /// With `p.asm` in it.
    pub fn with(source: impl AsRef<[u8]>) -> Self {
        let folder = Self(TempDir::new().unwrap(), String::new());
        folder.write("p.asm", source);
        folder
    }

    #[allow(dead_code, reason = "the tests of the prompts share this file")]
    pub fn on_server(self, url: String) -> Self {
        Self(self.0, url)
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        let name = |entry: fs::DirEntry| entry.file_name().into_string().unwrap();
        let mut names: Vec<_> = fs::read_dir(&self.0).unwrap().flatten().map(name).collect();
        names.sort();
        names
    }

    /// A line for the shell, which finds the binary as `flux-vm`.
    pub fn command(&self, line: &str) -> Command {
        let folder = Path::new(BINARY).parent().unwrap().display();
        let mut command = Command::new("sh");
        command.args(["-c", line]).current_dir(&self.0).stdin(Stdio::null());
        command.env("PATH", format!("{folder}:{}", std::env::var("PATH").unwrap()));
        command.env("FLUX_VM_URL", &self.1);
        command.env_remove("FLUX_VM_ENGINE").env_remove("CLICOLOR_FORCE");
        command
    }

    pub fn sh(&self, line: &str) -> Outcome {
        let output = self.command(line).output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Outcome { status: output.status.code().unwrap(), stdout, stderr }
    }

    /// The stdout of a line that must succeed without a remark.
    pub fn ok(&self, line: &str) -> String {
        let Outcome { status, stdout, stderr } = self.sh(line);
        assert_eq!((status, &*stderr), (0, ""), "{line}");
        stdout
    }

    /// Each line with all that it printed and its status, for a snapshot.
    pub fn transcript(&self, lines: &[&str]) -> String {
        let describe = |line: &&str| {
            let Outcome { status, stdout, stderr } = self.sh(line);
            let stderr: String = stderr.lines().map(|line| format!("! {line}\n")).collect();
            format!("$ {line}\n{stdout}{stderr}[{status}]\n")
        };
        lines.iter().map(describe).collect::<Vec<_>>().join("\n")
    }
}
