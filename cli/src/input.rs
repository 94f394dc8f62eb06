//! Reading a program from a file or stdin, and naming places in it.

use std::cell::OnceCell;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, ErrorKind};
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueHint};
use flux_vm_core::{Format, Program, loader, printable};

use crate::blocking_io;
use crate::failure::{Failure, Result, reason};
use crate::output;
use crate::place::Place;
use crate::secret;
use crate::source::{Recorder, Source};

#[derive(Args)]
pub struct Input {
    /// Source, a .flux file or raw bytecode; - is stdin
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub path: PathBuf,
    /// What the file holds [default: told by its content]
    #[arg(long, value_parser = PossibleValuesParser::new(["flux", "source", "raw"]).map(format))]
    pub format: Option<Format>,
}

fn format(name: String) -> Format {
    match &*name {
        "flux" => Format::Flux,
        "source" => Format::Source,
        _ => Format::Raw,
    }
}

/// A path that is safe to print.
pub fn shown(path: &Path) -> String {
    secret::hide(&printable(path.as_os_str().as_encoded_bytes())).into()
}

impl Input {
    pub fn is_stdin(&self) -> bool {
        self.path.as_os_str() == "-"
    }

    pub fn is_named_as_source(&self) -> bool {
        self.has_extension("asm") || self.has_extension("txt")
    }

    /// Whether the name or the beginning suggests source, and `--format` does not say.
    pub fn seems_source(&self, reader: &mut dyn BufRead) -> bool {
        let is_plain = |byte: &u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
        let head = reader.fill_buf().unwrap_or_default();
        let begins_as_text = head.get(..8).is_some_and(|head| {
            // The operands of real code are control characters, of which only a few are white space.
            head.iter().all(is_plain) && head.iter().filter(|it| it.is_ascii_graphic()).count() > 3
        });
        self.format.is_none()
            && !head.starts_with(b"FLUX")
            && (self.is_named_as_source() || begins_as_text)
    }

    pub fn has_extension(&self, wanted: &str) -> bool {
        self.path.extension().is_some_and(|found| found.eq_ignore_ascii_case(wanted))
    }

    /// What messages call the file.
    pub fn name(&self) -> String {
        if self.is_stdin() { "<stdin>".into() } else { shown(&self.path) }
    }

    pub fn reader(&self) -> io::Result<Box<dyn BufRead>> {
        Ok(match self.is_stdin() {
            true => Box::new(blocking_io::stdin()),
            false => Box::new(BufReader::new(File::open(&self.path)?)),
        })
    }

    /// The file's bytes, of which there is at least one.
    pub fn open(&self) -> Result<Box<dyn BufRead>> {
        let name = self.name();
        let unreadable = |error: io::Error| {
            if error.kind() == ErrorKind::NotFound {
                return loader::file_not_found(&name).into();
            }
            let mut failure = Failure::from(loader::cannot_read(&name));
            failure.message += &format!(" ({})", reason(&error));
            failure
        };
        let mut reader = self.reader().map_err(unreadable)?;
        if reader.fill_buf().map_err(unreadable)?.is_empty() {
            let error = flux_vm_core::Error::invalid_bytecode(format!("File is empty: {name}"));
            return Err(error.into());
        }
        Ok(reader)
    }

    /// Reads the program, and prints its warnings.
    pub fn read(&self) -> Result<Program> {
        Ok(warned(Program::read(&self.name(), self.open()?, self.format)?))
    }

    /// As [`read`](Self::read), for a command that will run the program and show lines of its source.
    pub fn load(&self) -> Result<Loaded> {
        let mut reader = self.open()?;
        let seems_source = self.seems_source(&mut reader);
        let mut recorder = Recorder::new(reader);
        let program = warned(Program::read_to_run(&self.name(), &mut recorder, self.format)?);
        if seems_source && program.format() == Format::Raw {
            output::warning(format_args!(
                "{} has control characters, so it is run as raw bytecode; \
                 --format source shows where they are",
                self.name()
            ));
        }
        let text = (program.format() == Format::Source).then(|| recorder.into_bytes());
        let (name, path) = (self.name(), self.path.clone());
        Ok(Loaded { program, name, path, text, source: OnceCell::new() })
    }
}

fn warned(program: Program) -> Program {
    program.warnings().iter().for_each(output::warning);
    program
}

/// A program, with the way back to its source.
#[derive(Default)]
pub struct Loaded {
    pub program: Program,
    /// What messages call its file.
    pub name: String,
    path: PathBuf,
    /// The file's bytes, if it is source.
    text: Option<Vec<u8>>,
    source: OnceCell<Option<Source>>,
}

impl Loaded {
    /// For source that is part of the file `name`.
    pub fn inline(program: Program, name: &str, source: &str) -> Self {
        Self { program, name: name.into(), text: Some(source.into()), ..Self::default() }
    }

    /// The file that the program's line numbers refer to.
    pub fn source_name(&self) -> String {
        let stored = self.program.source_name().filter(|_| self.text.is_none());
        stored.map_or_else(|| self.name.clone(), printable)
    }

    /// A line of the source, counted from 1, if the source is at hand. It is safe to print.
    pub fn source_line(&self, line: u32) -> Option<String> {
        let find = || match &self.text {
            Some(text) => Source::decode(text),
            None => self.original_source(),
        };
        self.source.get_or_init(find).as_ref()?.line(line)
    }

    /// The source that a `.flux` file names, but only if it still assembles to this program. So
    /// no stale line is shown, and a crafted name shows nothing of another file.
    fn original_source(&self) -> Option<Source> {
        let named = Path::new(self.program.source_name()?);
        let beside = self.path.with_file_name(named.file_name()?);
        [&beside, named].into_iter().find_map(|path| {
            fs::metadata(path).ok().filter(|file| file.is_file() && file.len() > 0)?;
            let mut recorder = Recorder::new(File::open(path).ok()?);
            let program = Program::read("", &mut recorder, Some(Format::Source)).ok()?;
            (program == self.program).then(|| Source::decode(&recorder.into_bytes()))?
        })
    }

    pub fn place(&self, pc: i64) -> Place {
        let line = self.program.line_at(pc);
        let file = if line.is_some() { self.source_name() } else { self.name.clone() };
        Place { file, line, pc, text: line.and_then(|line| self.source_line(line)) }
    }
}

impl Failure {
    /// Looks the failure's address up in the program that was running.
    pub fn within(self, loaded: &Loaded) -> Self {
        let Some(pc) = self.pc else { return self };
        let place = loaded.place(pc);
        Self { source_line: place.line, place: Some(place.into()), ..self }
    }
}
