//! Choosing the field of a structured line that holds its time. The outermost one wins.

use super::keys::{self, Rank};
use super::lexer::{self, Lexer, StampToken};
use super::stamp::{Shape, Stamp, Zone};
use super::suffix::{self, Expected};
use super::unread::Remainder;
use crate::line::fields::{Field, Fields, Value};

/// Where in a structured line a timestamp is.
#[derive(Clone, Copy, Debug)]
pub(super) struct Key<'a> {
    pub(super) name: &'a [u8],
    pub(super) depth: u8,
    pub(super) rank: Rank,
    /// Where its value starts in the line.
    pub(super) offset: usize,
    /// It is in an inner object that is not itself the record's time, as `{"t":{"$date":…}}` is.
    pub(super) is_nested: bool,
}

/// The field with this name and depth, if it holds a timestamp. This is the way for most lines.
#[inline]
pub(super) fn by_key<'a>(
    line: &'a [u8],
    fields: Fields<'a>,
    (name, depth): (&[u8], u8),
    lexer: Lexer<'_>,
) -> Option<(Key<'a>, StampToken)> {
    let field = { fields }.find(|field| field.key == name && field.depth == depth)?;
    let token = read(line, fields, field, lexer).filter(|token| token.shape != Shape::TimeOnly)?;
    Some((
        Key { name: field.key, depth, rank: Rank::Own, offset: field.offset, is_nested: false },
        token,
    ))
}

/// The likeliest field, with its timestamp, or with `None` if it has one that cannot be read.
pub(super) fn likeliest<'a>(
    line: &'a [u8],
    fields: Fields<'a>,
    lexer: Lexer<'_>,
) -> Option<(Key<'a>, Option<StampToken>)> {
    let (mut best, mut parent) = (None::<(_, _, _)>, None);
    for field in fields {
        parent = parent.filter(|(depth, _)| field.depth > *depth);
        let digits = field.text(line).iter().filter(|byte| byte.is_ascii_digit()).count();
        let mut token = read(line, fields, field, lexer);
        // Ranking a key takes longer than all the rest.
        if token.is_none() && digits < 6 && field.value != Value::Object {
            continue;
        }
        let (depth, rank) = parent.unwrap_or_else(|| (field.depth, Rank::of(field.key)));
        if field.value == Value::Object && rank <= Rank::Timelike {
            parent = Some((depth, rank));
        }
        let (Value::Quoted(len) | Value::Bare(len)) = field.value else { continue };
        if let Some(time) = token.filter(|it| it.shape == Shape::TimeOnly && rank <= Rank::Timelike)
        {
            token = with_date(line, fields, time, lexer);
        }
        let rank = match (token.map(|token| token.shape), rank) {
            (Some(Shape::Dated(_) | Shape::Custom), _)
            | (Some(Shape::Epoch), Rank::Own | Rank::Timelike | Rank::OtherMoment) => rank,
            (Some(Shape::TimeOnly), Rank::Own) => Rank::Timelike,
            // A field that cannot be read gives way to one beside it that can, but to no inner one.
            (None, Rank::Own)
                if digits >= 6 && (digits >= 8 || field.value == Value::Quoted(len)) =>
            {
                Rank::OtherMoment
            }
            (None, Rank::Timelike) if digits >= 8 && field.value == Value::Quoted(len) => {
                Rank::OtherMoment
            }
            _ => continue,
        };
        // A message that starts with a timestamp of its own is the last resort.
        let is_message = rank == Rank::Unrelated && token.is_some_and(|token| token.len + 2 < len);
        // A date with a time beats an epoch of the same rank, and a bare time of any.
        let shape = token.map(|token| token.shape);
        let effective_rank = if shape == Some(Shape::TimeOnly) { Rank::Unrelated } else { rank };
        let order = (
            rank == Rank::Unlikely,
            is_message,
            depth,
            effective_rank,
            shape.is_some_and(Shape::is_bare),
        );
        if best.as_ref().is_none_or(|(best, ..)| order < *best) {
            best = Some((
                order,
                Key {
                    name: field.key,
                    depth: field.depth,
                    rank,
                    offset: field.offset,
                    is_nested: depth > 1,
                },
                token,
            ));
        }
    }
    best.map(|(_, key, token)| (key, token))
}

/// The timestamp that a field's value starts with.
#[inline]
fn read(line: &[u8], fields: Fields<'_>, field: Field<'_>, lexer: Lexer<'_>) -> Option<StampToken> {
    let (Value::Quoted(len) | Value::Bare(len)) = field.value else { return None };
    let mut start = Remainder(&line[field.offset..]);
    if !lexer.is_custom() {
        _ = start.one_of(b"[").is_some() || start.literal(b"/Date(").is_some();
    }
    let mut token = lexer.read(start.0)?;
    let end = line.len() - start.0.len() + token.len;
    let unread = line.get(end..field.offset + len).unwrap_or_default();
    match &mut token.stamp {
        Stamp::Civil { minute, .. } if minute.suffix.zone == Zone::Local => {
            // `--time-format` is the way past a zone that cannot be read.
            minute.suffix.zone = zone_beside(line, fields, field.depth)
                .or(lexer.is_custom().then_some(Zone::Local))?;
            let is_half_read = unread.iter().any(|byte| !b" ]".contains(byte));
            if is_half_read && Rank::of(field.key) <= Rank::Timelike {
                return None;
            }
        }
        Stamp::Instant(time) => *time += nanos_beside(&line[end..]).unwrap_or(0),
        Stamp::Civil { .. } => {}
    }
    Some(token)
}

/// The nanoseconds of `{"seconds":…,"nanos":…}`, which protobuf and log4j2 write.
fn nanos_beside(after: &[u8]) -> Option<i128> {
    let mut unread = Remainder(after);
    unread.literal(b",\"nano")?;
    unread.take_while(|byte| byte.is_ascii_alphabetic() || b"\": ".contains(byte));
    unread.digits(unread.digits_ahead().min(9)).map(i128::from)
}

/// The zone that a field at `depth` gives, or the local one. It is `None` if that cannot be read.
fn zone_beside(line: &[u8], mut fields: Fields<'_>, depth: u8) -> Option<Zone> {
    let field = fields.find(|field| field.depth == depth && keys::names_a_zone(field.key));
    let Some(Field { offset, value: Value::Quoted(len @ 1..) | Value::Bare(len @ 1..), .. }) =
        field
    else {
        return Some(Zone::Local);
    };
    let value = &line[offset..offset + len];
    if value == b"0" {
        return Some(Zone::Offset(0));
    }
    let spaced = [b" ", value].concat();
    let zone = [value, &spaced]
        .into_iter()
        .map(|text| suffix::read(&mut Remainder(text), Expected::default()).zone)
        .find(|zone| *zone != Zone::Local);
    zone.or((value == b"null" || value.eq_ignore_ascii_case(b"local")).then_some(Zone::Local))
}

/// `time`, with the date that another field has, if any. It is `None` if that cannot be read.
fn with_date(
    line: &[u8],
    fields: Fields<'_>,
    time: StampToken,
    lexer: Lexer<'_>,
) -> Option<StampToken> {
    let mut has_unread_date = false;
    for field in fields.filter(|field| field.depth == 1) {
        let value = field.text(line);
        if lexer.read(value).is_some_and(|token| !token.shape.is_bare()) {
            continue;
        }
        if keys::names_a_date(field.key)
            && let Some((days, shape, _)) = lexer::date_alone(value)
        {
            return time.on(days, shape);
        }
        has_unread_date |= keys::names_part_of_a_date(field.key);
    }
    (!has_unread_date).then_some(time)
}
