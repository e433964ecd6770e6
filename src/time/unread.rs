//! Taking bytes off the front of a line, one small piece at a time.

/// What is left to read. It is `Copy`, so an attempt that may fail is made on a copy.
#[derive(Clone, Copy)]
pub(super) struct Remainder<'a>(pub(super) &'a [u8]);

impl<'a> Remainder<'a> {
    /// Tries `read`, and consumes nothing if it fails.
    #[inline]
    pub(super) fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut copy = *self;
        read(&mut copy).inspect(|_| *self = copy)
    }

    #[inline]
    pub(super) fn next_is(&self, test: impl Fn(&u8) -> bool) -> bool {
        self.0.first().is_some_and(test)
    }

    #[inline]
    pub(super) fn take_while(&mut self, belongs: impl Fn(&u8) -> bool) -> &'a [u8] {
        let taken;
        (taken, self.0) = self.0.split_at(self.0.iter().take_while(|it| belongs(it)).count());
        taken
    }

    #[inline]
    pub(super) fn one_of(&mut self, bytes: &[u8]) -> Option<u8> {
        let (first, rest) = self.0.split_first()?;
        bytes.iter().find(|byte| *byte == first)?;
        self.0 = rest;
        Some(*first)
    }

    #[inline]
    pub(super) fn literal(&mut self, bytes: &[u8]) -> Option<()> {
        self.0 = self.0.strip_prefix(bytes)?;
        Some(())
    }

    /// Exactly `len` digits, of which there may be up to 19.
    #[inline]
    pub(super) fn digits(&mut self, len: usize) -> Option<u64> {
        let (digits, rest) = self.0.split_at_checked(len)?;
        let add = |number, digit: &u8| {
            digit.is_ascii_digit().then(|| number * 10 + u64::from(digit - b'0'))
        };
        let number = digits.iter().try_fold(0, add)?;
        self.0 = rest;
        Some(number)
    }

    #[inline]
    pub(super) fn digits_ahead(&self) -> usize {
        { *self }.take_while(u8::is_ascii_digit).len()
    }

    /// A whole number of one digit or two.
    #[inline]
    pub(super) fn small_number(&mut self) -> Option<u64> {
        let number = self.digits(2).or_else(|| self.digits(1))?;
        (!self.next_is(u8::is_ascii_digit)).then_some(number)
    }

    pub(super) fn year(&mut self) -> Option<i16> {
        self.digits(4).filter(|year| (1900..2200).contains(year)).map(|year| year as i16)
    }

    /// The digits after a decimal point, as nanoseconds.
    #[inline]
    pub(super) fn fraction(&mut self) -> Option<u64> {
        let digits = self.take_while(u8::is_ascii_digit);
        let len = digits.len().min(9);
        let nanos = Remainder(digits).digits(len)? * 10_u64.pow(9 - len as u32);
        (len > 0).then_some(nanos)
    }

    /// Skips spaces, the no-break and narrow ones too, and returns whether there were any.
    #[inline]
    pub(super) fn spaces(&mut self) -> bool {
        let before = self.0.len();
        while let [b' ', rest @ ..]
        | [0xC2, 0xA0, rest @ ..]
        | [0xA0, rest @ ..]
        | [0xE2, 0x80, 0x80..=0x8A | 0xAF, rest @ ..] = self.0
        {
            self.0 = rest;
        }
        self.0.len() < before
    }

    /// Returns true if a word or number ends here, and does not go on as `pm-01` or `2001:db8` do.
    #[inline]
    pub(super) fn is_at_boundary(&self) -> bool {
        match self.0 {
            [b'-' | b'.' | b':' | b'/', next, ..] => !next.is_ascii_alphanumeric(),
            [next, ..] => !next.is_ascii_alphanumeric() && !b"_=".contains(next),
            [] => true,
        }
    }
}
