//! Dates, ranges and grouped thousands, which compile as subtractions or as several numbers.

use super::Remark;
use crate::constraint::parser::Syntax;
use crate::constraint::table::Takes;
use crate::source::literal::is_number;
use crate::source::{Kind, Lexer, Span, Token, quoted};

const SECONDS_PER_DAY: i64 = 86_400;
/// A number outside these is not taken for the year of a date.
const YEARS: std::ops::RangeInclusive<i64> = 1000..=9999;
/// `2048-10` is a year and a month only if the year is one of these.
const LIKELY_YEARS: std::ops::RangeInclusive<i64> = 1900..=2199;

pub(super) fn misread_sums<'a>(
    sums: &'a [Span],
    syntax: &'a Syntax<'_>,
) -> impl Iterator<Item = Remark> + 'a {
    sums.iter().filter(|sum| sum.of(syntax.text)[1..].contains(&b'-')).filter_map(|&sum| {
        let (kind, cure) = match date_cure(sum.of(syntax.text)) {
            Some(cure) => ("date", cure),
            None => ("range", range_cure(sum, syntax)?),
        };
        let (written, value) = (quoted(sum.of(syntax.text)), syntax.evaluate(sum).ok()?);
        Some((
            sum,
            format!("{written} is no {kind} but a subtraction, which gives {value}; {cure}"),
        ))
    })
}

/// What to write in place of `text`, if it looks like a date.
fn date_cure(text: &[u8]) -> Option<String> {
    let is_spaced = text.contains(&b' ');
    let part = |digits: &[u8]| {
        // Spaces make a subtraction likelier, so a spaced date must have all of its digits.
        let digits = Some(digits.trim_ascii()).filter(|it| !is_spaced || it.len() > 1)?;
        let is_short = (1..=4).contains(&digits.len()) && digits.iter().all(u8::is_ascii_digit);
        str::from_utf8(digits).ok().filter(|_| is_short)?.parse::<i64>().ok()
    };
    let parts: Vec<_> = text.splitn(4, |&byte| byte == b'-').map(part).collect::<Option<_>>()?;
    let (year, month, day) = match parts[..] {
        [year, month @ 1..=12, day @ 1..=31] if YEARS.contains(&year) => (year, month, day),
        [year, month @ 1..=12] if LIKELY_YEARS.contains(&year) && text.len() == 7 => {
            (year, month, 1)
        }
        // Which of the parts is the day cannot be told.
        [0..=99, 1..=31, 0..=99] | [1..=31, 1..=31, 1000..=9999] if !is_spaced => {
            return Some(
                "write it as one number, as the input does: Unix seconds or YYYYMMDD".into(),
            );
        }
        _ => return None,
    };
    let seconds = days_since_1970(year, month, day) * SECONDS_PER_DAY;
    let digits = (year * 100 + month) * 100 + day;
    Some(format!("write {seconds} for that day's start in Unix seconds (UTC), or {digits}"))
}

fn days_since_1970(year: i64, month: i64, day: i64) -> i64 {
    const BEFORE_MONTH: [i64; 12] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];
    let leap_days_through = |year: i64| year / 4 - year / 100 + year / 400;
    let leap_days = leap_days_through(year - i64::from(month <= 2)) - leap_days_through(1969);
    let before_month = (1..).zip(BEFORE_MONTH).find(|it| it.0 == month).map_or(0, |it| it.1);
    (year - 1970) * 365 + leap_days + before_month + day - 1
}

/// What to write in place of `sum`, if it is two literals in ascending order with a `-` between.
fn range_cure(sum: Span, syntax: &Syntax<'_>) -> Option<String> {
    let mut lexer = Lexer::new(syntax.text, sum);
    let literal = |lexer: &mut Lexer<'_>| {
        let first = lexer.token();
        let last: Token = if first.kind == Kind::Minus { lexer.token() } else { first };
        is_number(last.span.of(syntax.text)).then_some(())?;
        syntax.evaluate(first.span.through(last.span)).ok()
    };
    let (low, dash, high) = (literal(&mut lexer)?, lexer.token(), literal(&mut lexer)?);
    (dash.kind == Kind::Minus && low < high && lexer.token().kind == Kind::End).then(|| {
        format!("for a range, use `PUSH {low}`, `PUSH {high}` and `WITHIN`, or list every value")
    })
}

/// Only a domain can have them: after any other number, a comma is an error.
pub(super) fn grouped_thousands<'a>(syntax: &'a Syntax<'_>) -> impl Iterator<Item = Remark> + 'a {
    let domains = syntax.statements.iter().filter(|it| it.opcode.entry().takes == Takes::Numbers);
    domains.filter_map(|statement| {
        let values = &syntax.operands[statement.operands.clone()];
        let mut runs = values.chunk_by(|&before, &group| continues(syntax.text, before, group));
        let run = runs.find(|run| is_one_number(syntax.text, run, run.len() == values.len()))?;
        let span = run[0].through(run[run.len() - 1]);
        let message = format!(
            "{} is {} values, not one; write {} for one, or `, ` and no leading zeros for several",
            quoted(span.of(syntax.text)),
            run.len(),
            quoted(Vec::from_iter(run.iter().map(|it| it.of(syntax.text))).join(&b'_')),
        );
        Some((span, message))
    })
}

/// Whether `group` could be the next three digits of the number that `before` is a part of.
fn continues(text: &[u8], before: Span, group: Span) -> bool {
    let (gap, digits) = (&text[before.end()..group.start()], group.of(text));
    match digits {
        b"000" => true,
        [first @ b'0'..=b'9', b'0'..=b'9', b'0'..=b'9'] => {
            gap == b"," || (*first == b'0' && !gap.contains(&b','))
        }
        // As India groups them: 1,00,000
        b"00" => gap == b",",
        _ => false,
    }
}

/// A list with no spaces, such as `200,404,500` or `1,2,100`, is taken as written.
fn is_one_number(text: &[u8], run: &[Span], is_whole_list: bool) -> bool {
    let first = run[0].of(text);
    let first = first.strip_prefix(b"-").unwrap_or(first);
    let is_padded = |group: &Span| group.of(text)[0] == b'0';
    let (start, end) = (run[0].start(), run[run.len() - 1].end());
    let stands_apart = text[start - 1] != b','
        && !matches!(text[end..], [b',', next, ..] if !next.is_ascii_whitespace());
    run.len() > 1
        && matches!(first, [b'1'..=b'9', rest @ ..] if rest.len() < 3 && rest.iter().all(u8::is_ascii_digit))
        && (run[1..].iter().any(is_padded) || stands_apart && (first.len() < 3 || !is_whole_list))
}
