//! How one input writes its timestamps, and so whether the one found in a line is that line's own.

use super::keys::Rank;
use super::prefix::{FirstField, StampPrefix};
use super::scan::{Shortcuts, StampInLine};
use super::stamp::{Minute, Shape};

/// How sure it is that a timestamp is its line's own. Where its place leaves doubt, its time decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Confidence {
    /// The message only mentions it.
    Mention,
    /// It counts if it is within minutes of the record before.
    Possible,
    /// It counts if it does not go back in time, or beyond the time of writing.
    Likely,
    Certain,
}

/// Where in a line a timestamp stands.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum StampPlace {
    Start,
    /// Under this key and at this depth, in JSON or logfmt.
    Key(Vec<u8>, u8),
    /// Behind a logger's fields, which end like this.
    Fields {
        lead_in: [u8; 2],
    },
    /// Behind a label, prose or an indent, as in `Start-Date: ` or `Started GET "/" at `.
    Words {
        lead_in: [u8; 2],
        is_indented: bool,
        ends_in_preposition: bool,
    },
}

impl StampPlace {
    pub(super) fn of(StampInLine { prefix, key, .. }: &StampInLine<'_>) -> Self {
        let StampPrefix { lead_in, is_indented, ends_in_preposition, .. } = *prefix;
        // A padded number or level can look like an indent.
        let is_padded = matches!(prefix.first_field, FirstField::Value | FirstField::Level)
            && prefix.words == 0;
        match key {
            Some(key) => Self::Key(key.name.to_vec(), key.depth),
            None if prefix.is_empty() => Self::Start,
            None if prefix.is_of_request || (prefix.is_terse() && (!is_indented || is_padded)) => {
                Self::Fields { lead_in }
            }
            None => Self::Words { lead_in, is_indented, ends_in_preposition },
        }
    }
}

/// How often the timestamps of a format end with their seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum SuffixAbsence {
    Never,
    Sometimes,
    Mostly,
}

/// One shape in one place.
#[derive(Clone, Debug)]
pub(super) struct Format {
    pub(super) shape: Shape,
    pub(super) place: StampPlace,
    /// What its lines start with, unless that varies.
    pub(super) first_field: Option<FirstField>,
    pub(super) most_words: u8,
    /// Which of its shape's orders of day, month and year it has, where that was settled.
    pub(super) order: Option<usize>,
    pub(super) suffix_absence: SuffixAbsence,
}

impl Format {
    /// Returns true if a timestamp behind `prefix` stands where this format has its own.
    fn is_place_of(&self, prefix: &StampPrefix) -> bool {
        let opens_alike =
            self.first_field.is_none_or(|first_field| first_field == prefix.first_field);
        match self.place {
            StampPlace::Start | StampPlace::Key(..) => false,
            StampPlace::Words { lead_in, is_indented, ends_in_preposition } => {
                opens_alike
                    && (lead_in, is_indented, ends_in_preposition)
                        == (prefix.lead_in, prefix.is_indented, prefix.ends_in_preposition)
            }
            StampPlace::Fields { .. } if prefix.has_label || prefix.ends_in_preposition => false,
            StampPlace::Fields { .. } if prefix.is_indented => {
                self.first_field == Some(prefix.first_field) && prefix.words == 0
            }
            StampPlace::Fields { lead_in }
                if lead_in == prefix.lead_in && prefix.has_marked_lead_in() =>
            {
                opens_alike || prefix.is_terse()
            }
            StampPlace::Fields { .. } => {
                let starts_with_level = prefix.first_field == FirstField::Level;
                opens_alike && (prefix.words <= self.most_words || starts_with_level)
            }
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Profile {
    /// The formats that its first lines have. There is at least one, and the commonest comes first.
    pub(super) formats: Vec<Format>,
    /// Whether the commonest has years.
    pub(super) has_years: bool,
    /// If the commonest has no dates: the last such time, and the midnights that came before it.
    pub(super) last_undated: Option<(Minute, i32)>,
}

impl Profile {
    /// Returns true if its timestamps stand behind an indent and words, as those in a trace do.
    pub(crate) fn may_be_mentions(&self) -> bool {
        matches!(self.formats[0].place, StampPlace::Words { is_indented: true, .. })
    }

    pub(super) fn format_of(&self, shape: Shape) -> Option<&Format> {
        self.formats.iter().find(|format| format.shape == shape)
    }

    /// Returns true if an indented line can have a timestamp of its own.
    pub(super) fn has_indents(&self) -> bool {
        self.formats.iter().any(|format| format.place != StampPlace::Start)
    }

    pub(super) fn shortcuts(&self) -> Shortcuts {
        /// A prefix may have this many more words than in the first lines, such as a thread's name.
        const SPARE_WORDS: usize = 6;
        let key = self.formats.iter().find_map(|format| match &format.place {
            StampPlace::Key(name, depth) => Some((name.clone(), *depth)),
            _ => None,
        });
        let most_words = self.formats.iter().map(|format| usize::from(format.most_words)).max();
        let shape = Some(self.formats[0].shape);
        Shortcuts { key, most_words: most_words.unwrap_or(0) + SPARE_WORDS, shape }
    }

    /// The ranking of all evidence but a timestamp's own value.
    pub(super) fn confidence(&self, in_line: &StampInLine<'_>) -> Confidence {
        if in_line.is_certain_anywhere() {
            return Confidence::Certain;
        }
        let (prefix, shape) = (&in_line.prefix, in_line.token.map(|token| token.shape));
        let mut alike =
            self.formats.iter().filter(|it| shape.is_none_or(|shape| shape == it.shape));
        let is_weak = shape.is_some_and(Shape::is_bare);
        if let Some(key) = in_line.key {
            let is_usual = |it: &Format| {
                matches!(&it.place, StampPlace::Key(name, depth) if name == key.name && *depth == key.depth)
                    && (it.shape.is_bare() || !in_line.is_in_statement())
            };
            let is_structured = matches!(self.formats[0].place, StampPlace::Key(..));
            return match key.rank {
                _ if self.formats.iter().any(is_usual) && (is_structured || prefix.is_terse()) => {
                    Confidence::Certain
                }
                _ if !prefix.is_terse() || prefix.is_indented || in_line.is_in_statement() => {
                    Confidence::Mention
                }
                _ if key.is_nested || prefix.words > 0 => Confidence::Possible,
                Rank::Own if is_structured => Confidence::Certain,
                Rank::Own | Rank::Timelike | Rank::OtherMoment => Confidence::Likely,
                Rank::Unrelated => Confidence::Possible,
                Rank::Unlikely => Confidence::Mention,
            };
        }
        if prefix.is_empty() {
            let is_usual = alike.any(|format| format.place == StampPlace::Start);
            return if is_usual || !is_weak { Confidence::Certain } else { Confidence::Likely };
        }
        let is_usual_shape = alike.clone().any(|format| format.place != StampPlace::Start);
        match prefix.words {
            _ if alike.any(|format| format.is_place_of(prefix)) => Confidence::Certain,
            _ if prefix.ends_in_preposition || prefix.is_indented => Confidence::Mention,
            _ if (is_weak || !prefix.is_terse()) && is_usual_shape => Confidence::Possible,
            0 if is_weak => Confidence::Possible,
            _ if is_weak => Confidence::Mention,
            // `myapp[7]: ` is a label too, and starts a record more often than a header.
            _ if !prefix.is_terse() && prefix.words <= 1 && prefix.fields > 0 => {
                Confidence::Possible
            }
            _ if !prefix.is_terse() => Confidence::Mention,
            0 if prefix.has_level => Confidence::Certain,
            0 => Confidence::Likely,
            _ if prefix.fields > 0 || prefix.has_marked_lead_in() => Confidence::Likely,
            _ => Confidence::Possible,
        }
    }
}
