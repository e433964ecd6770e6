//! The part of a query that takes time to make ready, and that any thread may then use.

use std::slice;

use crate::error::Result;
use crate::line::Separator;
use crate::query::{Question, RecordRule, Split, Syntax};
use crate::record::{Grouping, Layout, Matcher, Pattern, SeparatorRegex};
use crate::time;

/// All of a query's patterns, compiled. A clone shares the compiled programs.
#[derive(Clone, Debug)]
pub(crate) struct Patterns {
    pub(crate) layout: Layout,
    pub(crate) separator_regex: Option<SeparatorRegex>,
    pub(crate) anchor: Option<Matcher>,
    pub(crate) to: Option<Matcher>,
    pub(crate) grep: Option<Matcher>,
}

impl Patterns {
    pub(crate) fn compile(query: &Question) -> Result<Self> {
        let (separator, separator_regex) = match &query.split {
            Split::Newline if query.gathers() => (Separator::Gathered, None),
            Split::Newline => (Separator::Byte(b'\n'), None),
            Split::Literal(bytes) => (Separator::literal(bytes), None),
            Split::Regex(pattern) => (Separator::Tagged, Some(SeparatorRegex::new(pattern)?)),
        };
        let compile = |patterns: &[Vec<u8>]| Pattern::new(patterns, query.syntax, &separator);
        let compile_any =
            |patterns: &[Vec<u8>]| (!patterns.is_empty()).then(|| compile(patterns)).transpose();
        let matching = |pattern: &Vec<u8>| {
            let pattern = compile_any(slice::from_ref(pattern))?;
            Ok(Matcher { levels: None, pattern, invert: false, excluded: None })
        };
        let anchor = query.anchor.as_ref().map(|(_, pattern)| matching(pattern));
        let to = query.to.as_ref().map(matching);
        let grep = query.grep.as_ref().map(|grep| {
            Ok(Matcher {
                levels: grep.levels.clone(),
                pattern: compile_any(&grep.patterns)?,
                invert: grep.invert,
                excluded: compile_any(&grep.excluded)?,
            })
        });
        let grouping = match &query.group {
            RecordRule::Line => Grouping::Line,
            RecordRule::Paragraph => Grouping::Paragraph,
            RecordRule::Multiline => Grouping::Multiline { reach: query.reach },
            RecordRule::StartingAt(it) => {
                let pattern = Pattern::new(slice::from_ref(it), Syntax::default(), &separator)?;
                Grouping::StartingAt(Box::new(pattern))
            }
        };
        let time_format = query.time_format.clone();
        time_format.as_deref().map_or(Ok(()), time::check_custom_format)?;
        let layout = Layout { unit: query.unit, separator, grouping, time_format };
        Ok(Self {
            layout,
            separator_regex,
            anchor: anchor.transpose()?,
            to: to.transpose()?,
            grep: grep.transpose()?,
        })
    }
}
