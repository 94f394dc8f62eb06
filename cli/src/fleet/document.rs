//! TOML whose every mistake is told with its file and line.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::ops::RangeInclusive;

use flux_vm_core::{printable, to_utf8};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::failure::{Failure, Result, reason};
use crate::input::Input;
use crate::source::Source;
use crate::{blocking_io, secret};

const MAX_SIZE: usize = 4 << 20;
const MAX_QUOTED: usize = 60;
pub const ESCAPES_HINT: &str = "Between double quotation marks, TOML reads each backslash itself; \
                                between ''' and ''', it keeps the text as it is written";

pub struct Document {
    pub name: String,
    text: String,
    line_starts: Vec<usize>,
}

impl Document {
    pub fn read(input: &Input) -> Result<Self> {
        let (name, mut bytes) = (input.name(), Vec::new());
        let mut read = |file: &mut dyn Read| file.take(MAX_SIZE as u64 + 1).read_to_end(&mut bytes);
        match input.is_stdin() {
            true => read(&mut blocking_io::stdin()),
            false => File::open(&input.path).and_then(|mut file| read(&mut file)),
        }
        .map_err(|error| Failure::input(format!("Cannot read {name}: {}", reason(&error))))?;
        if bytes.len() > MAX_SIZE {
            return Err(Failure::input(format!("{name}: a fleet's file has at most 4 MiB")));
        }
        let bytes = to_utf8(&bytes)
            .map_err(|_| Failure::input(format!("{name}: this is not text; save it as UTF-8")))?;
        let text = String::from_utf8_lossy(&bytes).replace("\r\n", "\n").replace('\r', "\n");
        let ends = text.match_indices('\n').map(|(offset, _)| offset + 1);
        let document = Self { name, line_starts: [0].into_iter().chain(ends).collect(), text };
        if str::from_utf8(&bytes).is_err() {
            let line = document.line_of(document.text.find('\u{FFFD}').unwrap_or(0));
            return Err(document.mistake(line, "this is not UTF-8; save the file as UTF-8"));
        }
        Ok(document)
    }

    pub fn parse(&self) -> Result<Spanned<DeValue<'_>>> {
        let root = DeTable::parse(&self.text).map_err(|error| {
            let start = error.span().map_or(0, |span| span.start);
            let cause = format_args!("invalid TOML: {}", printable(error.message()));
            let mut failure = self.mistake(self.line_of(start), cause);
            if ["escape", "unicode"].iter().any(|word| error.message().contains(word)) {
                failure.message += &format!("\n{ESCAPES_HINT}");
            }
            failure
        })?;
        Ok(Spanned::new(0..0, DeValue::Table(root.into_inner())))
    }

    fn line_of(&self, offset: usize) -> u32 {
        self.line_starts.partition_point(|&start| start <= offset).try_into().unwrap_or(u32::MAX)
    }

    /// A URL may run on from the lines before, after `"""` or a backslash.
    fn may_have_secret(&self, line: u32) -> bool {
        let end = self.line_starts.get(line as usize).map_or(self.text.len(), |&start| start);
        let mut lines = self.text[..end].lines().rev();
        let runs_on =
            |line: &&str| ["\\", "\"\"\"", "'''"].iter().any(|it| line.trim_end().ends_with(it));
        lines.next().into_iter().chain(lines.take_while(runs_on)).any(secret::may_be_in)
    }

    /// The cause, and under it the line, unless the cause shows lines of its own or the line may
    /// have a password.
    pub fn mistake(&self, line: u32, cause: impl Display) -> Failure {
        let mut message = format!("{}:{line}: {cause}", self.name);
        let text = Source::decode(self.text.as_bytes()).and_then(|source| source.line(line));
        let text = text.filter(|_| !self.may_have_secret(line));
        if let Some(text) = text.filter(|text| !text.is_empty() && !message.contains('\n')) {
            message += &format!("\n  {line} | {}", text.trim());
        }
        let mut failure = Failure::input(message);
        failure.source_line = Some(line);
        failure
    }
}

/// Where the lines of a string are in the file.
#[derive(Clone, Copy)]
pub struct Origin {
    pub first_line: u32,
    /// Not if an escape makes or joins lines. Then all count as the first.
    pub keeps_lines: bool,
}

impl Origin {
    pub fn line(self, within: u32) -> u32 {
        self.first_line + if self.keeps_lines { within.saturating_sub(1) } else { 0 }
    }
}

/// A value, with its key.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    pub document: &'a Document,
    pub key: &'a str,
    pub value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Field<'a> {
    pub fn line(self) -> u32 {
        self.document.line_of(self.value.span().start)
    }

    pub fn mistake(self, cause: impl Display) -> Failure {
        self.document.mistake(self.line(), cause)
    }

    pub fn wrong_type(self, wanted: &str) -> Failure {
        let found = self.value.get_ref().type_str();
        let article = if found.starts_with(['a', 'i']) { "an" } else { "a" };
        self.mistake(format_args!("{} must be {wanted}, not {article} {found}", quoted(self.key)))
    }

    pub fn integer(self, range: RangeInclusive<i64>) -> Result<i64> {
        let text =
            self.value.get_ref().as_integer().ok_or_else(|| self.wrong_type("an integer"))?;
        let number = i64::from_str_radix(text.as_str(), text.radix()).ok();
        number.filter(|number| range.contains(number)).ok_or_else(|| {
            let (least, most) = range.into_inner();
            self.mistake(format_args!("{} must be from {least} to {most}", quoted(self.key)))
        })
    }

    pub fn string(self) -> Result<&'a str> {
        self.value.get_ref().as_str().ok_or_else(|| self.wrong_type("a string"))
    }

    pub fn boolean(self) -> Result<bool> {
        self.value.get_ref().as_bool().ok_or_else(|| self.wrong_type("true or false"))
    }

    /// A string as it is written between its quotation marks, if TOML has read escapes in it.
    pub fn escaped(self) -> Option<&'a str> {
        let written = &self.document.text[self.value.span()];
        let within = |marks| written.strip_prefix(marks)?.strip_suffix(marks);
        within("\"\"\"").or_else(|| within("\"")).filter(|text| text.contains('\\'))
    }

    pub fn origin(self) -> Result<Origin> {
        let written = &self.document.text[self.value.span()];
        // TOML drops a line break that follows the opening quotes.
        let skipped = written.starts_with("\"\"\"\n") || written.starts_with("'''\n");
        let breaks = self.string()?.matches('\n').count() + usize::from(skipped);
        let keeps_lines = breaks == written.matches('\n').count();
        Ok(Origin { first_line: self.line() + u32::from(skipped), keeps_lines })
    }

    /// The fields of a table, in the file's order.
    pub fn fields(self) -> Result<Vec<Self>> {
        let table = self.value.get_ref().as_table().ok_or_else(|| self.wrong_type("a table"))?;
        let fields = table.iter().map(|(key, value)| Self { key: key.get_ref(), value, ..self });
        let mut fields = Vec::from_iter(fields);
        fields.sort_by_key(|field| field.value.span().start);
        Ok(fields)
    }

    /// The value of each of `keys`, which are all that this table may have.
    pub fn table<const N: usize>(self, keys: [&str; N]) -> Result<[Option<Self>; N]> {
        let mut found = [None; N];
        for field in self.fields()? {
            let index = keys.iter().position(|&key| key == field.key);
            found[index.ok_or_else(|| field.unknown(&keys))?] = Some(field);
        }
        Ok(found)
    }

    /// The tables of `[[key]]`.
    pub fn tables(self) -> Result<impl Iterator<Item = Self>> {
        let wanted = || format!("a list of tables, each headed [[{}]]", self.key);
        let array = self.value.get_ref().as_array().ok_or_else(|| self.wrong_type(&wanted()))?;
        Ok(array.iter().map(move |value| Self { value, ..self }))
    }

    /// A field that this table must have.
    pub fn require(self, key: &str, field: Option<Self>) -> Result<Self> {
        field.ok_or_else(|| self.mistake(format_args!("this [[{}]] needs `{key}`", self.key)))
    }

    fn unknown(self, keys: &[&str]) -> Failure {
        let written = String::from_iter(self.key.chars().take(MAX_QUOTED)).to_lowercase();
        let nearest = keys.iter().map(|key| (strsim::jaro_winkler(&written, key), key));
        let nearest = nearest.filter(|it| it.0 > 0.8).max_by(|a, b| a.0.total_cmp(&b.0));
        let advice = match nearest {
            _ if self.key != "name" && super::file::is_setting(self.key) => {
                "it belongs at the top, before the first table".into()
            }
            Some((_, key)) => format!("did you mean `{key}`?"),
            None => format!("the keys here are {}", keys.join(", ")),
        };
        self.mistake(format_args!("unknown key {}; {advice}", quoted(self.key)))
    }
}

pub fn quoted(text: &str) -> String {
    let text = &*secret::hide(text);
    let head = &text[..text.floor_char_boundary(MAX_QUOTED)];
    format!("`{}{}`", printable(head), if head == text { "" } else { "..." })
}
