//! Rewrites of a pattern's syntax tree, for searching many lines at once and dirty text.

use regex_syntax::hir::{
    Class, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Look,
    Repetition,
};

use crate::line::Separator;

const REPLACEMENT: char = char::REPLACEMENT_CHARACTER;

/// Rebuilds `hir` without capture groups, and with each literal, class and assertion mapped.
fn map_leaves(hir: &Hir, leaf: &mut impl FnMut(&Hir) -> Hir) -> Hir {
    match hir.kind() {
        HirKind::Capture(capture) => map_leaves(&capture.sub, leaf),
        HirKind::Concat(all) => Hir::concat(all.iter().map(|sub| map_leaves(sub, leaf)).collect()),
        HirKind::Alternation(any) => {
            Hir::alternation(any.iter().map(|sub| map_leaves(sub, leaf)).collect())
        }
        HirKind::Repetition(Repetition { min, max, greedy, sub }) => {
            let sub = Box::new(map_leaves(sub, leaf));
            Hir::repetition(Repetition { min: *min, max: *max, greedy: *greedy, sub })
        }
        _ => leaf(hir),
    }
}

fn can_match(leaf: &Hir, c: char) -> bool {
    match leaf.kind() {
        HirKind::Literal(literal) => {
            memchr::memmem::find(&literal.0, c.encode_utf8(&mut [0; 4]).as_bytes()).is_some()
        }
        HirKind::Class(Class::Unicode(class)) => {
            class.iter().any(|range| (range.start()..=range.end()).contains(&c))
        }
        HirKind::Class(Class::Bytes(class)) => {
            c.is_ascii() && class.iter().any(|r| (r.start()..=r.end()).contains(&(c as u8)))
        }
        _ => false,
    }
}

/// Returns true if showing invalid bytes as U+FFFD can change what `hir` matches.
pub(super) fn tells_invalid_text_apart(hir: &Hir) -> bool {
    let mut tells = hir.properties().look_set().contains_word_unicode();
    map_leaves(hir, &mut |leaf| {
        tells |= can_match(leaf, REPLACEMENT);
        Hir::empty()
    });
    tells
}

/// Lets any non-ASCII byte stand wherever U+FFFD could, as in `.` and `[^x]`.
pub(super) fn accept_invalid_bytes(hir: &Hir) -> Hir {
    let or_stray = |hir: Hir| {
        let stray = ClassBytes::new([ClassBytesRange::new(0x80, 0xFF)]);
        Hir::alternation(vec![hir, Hir::class(Class::Bytes(stray))])
    };
    map_leaves(hir, &mut |leaf| match leaf.kind() {
        _ if !can_match(leaf, REPLACEMENT) => leaf.clone(),
        HirKind::Literal(literal) => {
            let mut pieces = Vec::new();
            for chunk in literal.0.utf8_chunks() {
                pieces.extend(chunk.valid().chars().map(|c| {
                    let piece = Hir::literal(c.to_string().into_bytes());
                    if c == REPLACEMENT { or_stray(piece) } else { piece }
                }));
                pieces.push(Hir::literal(chunk.invalid()));
            }
            Hir::concat(pieces)
        }
        _ => or_stray(leaf.clone()),
    })
}

pub(super) struct Confined {
    pub(super) hir: Hir,
    /// Whether it matches in exactly the lines that the original matches, and not in more.
    pub(super) exact: bool,
}

/// A pattern for a block of lines: it cannot match `separator`, and anchors at each line.
pub(super) fn confine_to_line(hir: &Hir, separator: &Separator) -> Option<Confined> {
    let terminator = separator.byte()?;
    // The text of a gathered line starts behind its tag.
    let starts_at_separator = !matches!(separator, Separator::Gathered);
    let ending = terminator.is_ascii().then_some(char::from(terminator))?;
    let mut exact = true;
    let hir = map_leaves(hir, &mut |leaf| {
        // The CR of a CRLF is in the block, but not in the line.
        exact &= !can_match(leaf, '\r');
        match leaf.kind() {
            HirKind::Literal(literal) if literal.0.contains(&terminator) => Hir::fail(),
            HirKind::Class(Class::Unicode(class)) => {
                let mut class = class.clone();
                class.difference(&ClassUnicode::new([ClassUnicodeRange::new(ending, ending)]));
                Hir::class(Class::Unicode(class))
            }
            HirKind::Class(Class::Bytes(class)) => {
                let mut class = class.clone();
                class.difference(&ClassBytes::new([ClassBytesRange::new(terminator, terminator)]));
                Hir::class(Class::Bytes(class))
            }
            HirKind::Look(Look::Start) if starts_at_separator => Hir::look(Look::StartLF),
            HirKind::Look(look) => {
                exact = false;
                match look {
                    Look::End if terminator == b'\n' => Hir::look(Look::EndCRLF),
                    Look::End => Hir::look(Look::EndLF),
                    // A Unicode word boundary would push a whole block off the fast engines.
                    _ => Hir::empty(),
                }
            }
            _ => leaf.clone(),
        }
    });
    Some(Confined { hir, exact })
}
