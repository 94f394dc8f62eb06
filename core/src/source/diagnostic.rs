//! Errors with their places, and the list that keeps the earliest of them.

use std::borrow::Cow;

use super::{Source, Span, report, separator};
use crate::{ErrorCode, Result};

/// The most errors that one run reports.
pub(super) const MAX_ERRORS: usize = 20;

pub(crate) type Parsed<T> = Result<T, Diagnostic>;

type Sentence = Cow<'static, str>;

/// One error. It is boxed so that results stay small on the way that has none.
pub(crate) struct Diagnostic(pub(super) Box<Details>);

pub(super) struct Details {
    pub(super) code: ErrorCode,
    pub(super) span: Span,
    pub(super) cause: Sentence,
    pub(super) cure: Option<Sentence>,
    /// Another place that bears on the error, and how.
    pub(super) related: Option<(Span, &'static str)>,
    /// Whether the statement may be meant as a comment.
    pub(super) blames_separator: bool,
    misspelt: bool,
}

impl Diagnostic {
    #[cold]
    pub(crate) fn new(code: ErrorCode, span: Span, cause: impl Into<Sentence>) -> Self {
        let cause = cause.into();
        Self(Box::new(Details {
            code,
            span,
            cause,
            cure: None,
            related: None,
            blames_separator: false,
            misspelt: false,
        }))
    }

    pub(crate) fn syntax(span: Span, cause: impl Into<Sentence>) -> Self {
        Self::new(ErrorCode::InvalidFormat, span, cause)
    }

    pub(crate) fn out_of_range(span: Span, cause: impl Into<Sentence>) -> Self {
        Self::new(ErrorCode::InvalidImmediate, span, cause)
    }

    pub(crate) fn help(mut self, cure: impl Into<Sentence>) -> Self {
        self.0.cure = Some(cure.into());
        self
    }

    pub(crate) fn related(mut self, span: Span, relation: &'static str) -> Self {
        self.0.related = Some((span, relation));
        self
    }

    /// Asks for the nearest known word as the cure. That search is slow, so it is left until the
    /// error is sure to be reported.
    pub(crate) fn misspelt(mut self) -> Self {
        self.0.misspelt = true;
        self
    }
}

/// The earliest errors, in whatever order they were found. One more than is reported is kept, to
/// tell whether there are more.
#[derive(Default)]
pub(crate) struct Diagnostics(Vec<Diagnostic>);

impl Diagnostics {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether an error at `span` is early enough to be kept.
    pub(crate) fn has_room_at(&self, span: Span) -> bool {
        self.0.get(MAX_ERRORS).is_none_or(|last| span.start() < last.0.span.start())
    }

    /// Keeps `error`, unless its place has one already.
    pub(crate) fn add(&mut self, error: Diagnostic) {
        let start = |error: &Diagnostic| error.0.span.start();
        if let Err(index) = self.0.binary_search_by_key(&start(&error), start) {
            self.0.insert(index, error);
            self.0.truncate(MAX_ERRORS + 1);
        }
    }

    pub(crate) fn append(&mut self, others: Self) {
        others.0.into_iter().for_each(|error| self.add(error));
    }

    /// Fails with the report, if there is any error. `respell` gives the known word that is
    /// nearest to a misspelt one.
    pub(crate) fn finish<'a>(
        mut self,
        source: &Source,
        respell: impl Fn(ErrorCode, &[u8]) -> Option<&'a [u8]>,
    ) -> Result<()> {
        for Diagnostic(error) in self.0.iter_mut().take(MAX_ERRORS) {
            let is_sentence = separator::is_sentence_after(source.text(), error.span);
            let is_unknown = error.code == ErrorCode::UnknownOpcode;
            error.blames_separator = is_sentence.is_some_and(|it| it || is_unknown);
            if is_unknown && is_sentence == Some(true) {
                error.cure = None;
            } else if error.misspelt
                && let Some(word) = respell(error.code, error.span.of(source.text()))
            {
                error.cure = Some(format!("did you mean {}?", report::quoted(word)).into());
            }
        }
        report::render(source, &self.0).map_or(Ok(()), Err)
    }
}
