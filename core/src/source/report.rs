//! Errors as text that is safe to print, however hostile the source.

use std::ops::Range;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

use super::diagnostic::{Details, MAX_ERRORS};
use super::encoding::{is_continuation, is_line_break};
use super::{Diagnostic, Locator, Source, Span, separator};
use crate::Error;

/// About the most bytes that are shown of a token, and of its line on either side.
const WINDOW: usize = 60;

/// `text` with escapes for what a terminal would obey or hide, and for what is not UTF-8.
pub fn printable(text: impl AsRef<[u8]>) -> String {
    let mut shown = String::new();
    for chunk in text.as_ref().utf8_chunks() {
        for character in chunk.valid().chars() {
            let is_hidden = matches!(character, '\u{AD}' | '\u{61C}' | '\u{200B}'..='\u{200F}'
                | '\u{2028}'..='\u{202E}' | '\u{2060}'..='\u{206F}' | '\u{FEFF}');
            if is_hidden || character.is_control() && character != '\t' {
                shown.extend(character.escape_default());
            } else {
                shown.push(character);
            }
        }
        shown.extend(chunk.invalid().escape_ascii().map(char::from));
    }
    shown
}

/// `word` between backticks, printable and of bounded length.
pub(crate) fn quoted(word: impl AsRef<[u8]>) -> String {
    format!("`{}`", abridged(word.as_ref()))
}

pub(crate) fn abridged(text: &[u8]) -> String {
    let end = boundary(text, WINDOW);
    printable(&text[..end]) + if end < text.len() { "..." } else { "" }
}

/// The first place from `offset` on that is not within a character.
fn boundary(text: &[u8], offset: usize) -> usize {
    let offset = offset.min(text.len());
    offset + text[offset..].iter().take(3).take_while(|&&byte| is_continuation(byte)).count()
}

/// What is shown of the line that holds `span`, and where the span is in that.
fn excerpt(text: &[u8], span: Span) -> (String, Range<usize>) {
    let in_line = |byte: &&u8| !is_line_break(**byte);
    let (before, after) = (&text[..span.start()], &text[span.end()..]);
    let reach = before.iter().rev().take(WINDOW + 1).take_while(in_line).count();
    let before = &before[before.len() - reach..];
    let mut line = match reach > WINDOW {
        true => format!("...{}", printable(&before[boundary(before, 0)..])),
        false => printable(before),
    };
    let start = line.len();
    line += &abridged(span.of(text));
    let marked = start..line.len();
    line += &abridged(&after[..after.iter().take(2 * WINDOW).take_while(in_line).count()]);
    (line, marked)
}

fn describe(source: &Source, error: &Details, (line, column): (u32, u32)) -> String {
    let (shown, marked) = excerpt(source.text(), error.span);
    let snippet = Snippet::source(shown)
        .path(printable(source.name.unwrap_or("<source>")))
        .line_start(line as usize)
        .annotation(AnnotationKind::Primary.span(marked));
    let note = error.related.map(|(span, relation)| {
        let (line, _) = Locator::new(source.text()).advance_to(span);
        Level::NOTE.message(format!("{relation} on line {line}"))
    });
    let title = Level::ERROR.no_name().primary_title(format!("Line {line}: {}", error.cause));
    let help = error.cure.as_deref().map(|cure| Level::HELP.message(cure));
    let hint = error.blames_separator.then(|| Level::HELP.message(separator::HINT));
    let group = title.element(snippet).elements(note).elements(help).elements(hint);
    // The excerpt is cut to size already.
    let report = Renderer::plain().term_width(100 * WINDOW).render(&[group]);

    // The renderer counts columns in the excerpt, which cuts and escapes have shifted.
    let mut rows: Vec<_> = report.lines().map(str::to_owned).collect();
    if let Some(origin) = rows.get_mut(1)
        && let Some((file_and_line, _)) = origin.rsplit_once(':')
    {
        *origin = format!("{file_and_line}:{column}");
    }
    rows.join("\n")
}

/// One error for all of `errors`, which are in order, with the code and line of the first.
pub(super) fn render(source: &Source, errors: &[Diagnostic]) -> Option<Error> {
    let first = &errors.first()?.0;
    let mut locator = Locator::new(source.text());
    let (first_line, _) = locator.advance_to(first.span);
    let mut parts: Vec<_> = (errors.iter().take(MAX_ERRORS))
        .map(|Diagnostic(error)| describe(source, error, locator.advance_to(error.span)))
        .collect();
    if errors.len() > MAX_ERRORS {
        parts.push(format!("There are more errors after these {MAX_ERRORS}."));
    }
    Some(Error::new(first.code, parts.join("\n\n")).at_line(Some(first_line)))
}
