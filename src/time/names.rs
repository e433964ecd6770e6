//! The names of months and weekdays.

use super::unread::Remainder;

/// English, German, French, Spanish, Italian, Portuguese and Dutch, without accents. Any start of
/// three letters or more counts, and so do the contractions listed here.
const MONTHS: [&[&str]; 12] = [
    &["january", "januar", "janner", "janvier", "enero", "gennaio", "janeiro", "januari"],
    &["february", "februar", "fevrier", "febrero", "febbraio", "fevereiro", "februari"],
    &["march", "marz", "maerz", "mrz", "mars", "marzo", "marco", "maart", "mrt"],
    &["april", "avril", "abril", "aprile"],
    &["may", "mai", "mayo", "maggio", "maio", "mei"],
    &["june", "juni", "juin", "junio", "giugno", "junho"],
    &["july", "juli", "juillet", "julio", "luglio", "julho"],
    &["august", "aout", "agosto", "augustus"],
    &["september", "septembre", "septiembre", "setiembre", "settembre", "setembro"],
    &["october", "oktober", "octobre", "octubre", "ottobre", "outubro"],
    &["november", "novembre", "noviembre", "novembro"],
    &["december", "dezember", "decembre", "diciembre", "dicembre", "dezembro"],
];
const LONGEST_MONTH: usize = 10;

/// In any other language a weekday is just a prefix, which costs nothing but certainty.
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// For each value of [`bucket`], a bit for each month that has such a name. Most words find none.
static MONTHS_BY_START: [u16; 1024] = {
    let (mut table, mut month) = ([0; 1024], 0);
    while month < MONTHS.len() {
        let mut names = MONTHS[month];
        while let [name, rest @ ..] = names {
            table[bucket(name.as_bytes())] |= 1 << month;
            names = rest;
        }
        month += 1;
    }
    table
};

/// A hash of the first three letters of a word.
const fn bucket(word: &[u8]) -> usize {
    (u32::from_le_bytes([word[0], word[1], word[2], 0]).wrapping_mul(0x9E37_79B1) >> 22) as usize
}

/// Returns false if no month and no weekday starts like `word`, which has three small letters or more.
#[inline]
pub(super) fn may_start_name(word: &[u8]) -> bool {
    MONTHS_BY_START[bucket(word)] != 0 || is_weekday(&word[..3])
}

pub(crate) fn is_month(word: &[u8]) -> bool {
    let mut unread = Remainder(word);
    month(&mut unread).is_some() && matches!(unread.0, b"" | b".")
}

pub(crate) fn is_weekday(word: &[u8]) -> bool {
    let [first, second, third, ..] = *word else { return false };
    let start = [first | 0x20, second | 0x20, third | 0x20];
    let Some(name) = WEEKDAYS.iter().find(|name| name.as_bytes()[..3] == start) else {
        return false;
    };
    name.as_bytes().get(..word.len()).is_some_and(|it| it.eq_ignore_ascii_case(word))
}

/// Reads a month's name, and returns its number.
pub(super) fn month(unread: &mut Remainder<'_>) -> Option<u64> {
    let (mut word, mut len) = ([0; LONGEST_MONTH], 0);
    while let Some(letter) = unread.attempt(plain_letter) {
        *word.get_mut(len)? = letter;
        len += 1;
    }
    // In French, `jui` starts both June and July.
    let word = word.get(..len).filter(|word| word.len() >= 3 && *word != b"jui")?;
    let mut months = MONTHS_BY_START[bucket(word)];
    while months != 0 {
        let index = months.trailing_zeros() as usize;
        if MONTHS[index].iter().any(|name| name.as_bytes().starts_with(word)) {
            return Some(index as u64 + 1);
        }
        months &= months - 1;
    }
    None
}

/// One letter in lower case and without its accent, from UTF-8 or Latin-1.
fn plain_letter(unread: &mut Remainder<'_>) -> Option<u8> {
    let (latin1, rest) = match unread.0 {
        [0xC3, second @ 0x80..=0xBF, rest @ ..] => (second + 0x40, rest),
        [first, rest @ ..] => (*first, rest),
        [] => return None,
    };
    unread.0 = rest;
    match latin1 | 0x20 {
        letter @ b'a'..=b'z' => Some(letter),
        0xE4 => Some(b'a'),
        0xE7 => Some(b'c'),
        0xE9 => Some(b'e'),
        0xFB => Some(b'u'),
        _ => None,
    }
}

/// Reads an English weekday and the punctuation after it.
pub(super) fn weekday(unread: &mut Remainder<'_>) -> Option<()> {
    is_weekday(unread.take_while(u8::is_ascii_alphabetic)).then_some(())?;
    unread.one_of(b",.");
    unread.spaces().then_some(())
}
