//! The lines of stack traces, as Java, .NET, Python, Go, Rust, Node, Ruby, PHP, Erlang and the kernel print them.
//!
//! A *trace* is known by its frames. A *crash* is a trace, or a line, in which the runtime says that
//! nothing caught it. [`TraceLine`] is what one line is by itself, and [`TraceState`] follows a trace
//! from line to line, for the parts that could be anything, such as the message of a Rust panic.

use memchr::memmem;

use crate::line::Indent;

/// A line that starts with one of these is a crash.
static CRASHES: Openings = Openings::new(&[
    // Go
    b"panic: ",
    b"fatal error: ",
    b"SIGSEGV: ",
    b"SIGABRT: ",
    // Java
    b"Exception in thread ",
    b"Exception: java.lang.",
    b"Terminating due to java.lang.",
    b"# A fatal error has been detected by the Java",
    // .NET
    b"Unhandled exception",
    b"Unhandled Exception",
    b"Fatal error. ",
    b"Process terminated.",
    b"Stack overflow.",
    // Python and Node
    b"Fatal Python error: ",
    b"Node.js v",
    // Rust, when it aborts without a panic
    b"fatal runtime error: ",
    b"memory allocation of ",
    // Erlang and Elixir
    b"escript: exception ",
    b"** exception ",
    b"** (",
    b"Crash dump is being written",
    b"Runtime terminating during boot",
    // C++, the C library, and the shell that has run the program
    b"terminate called ",
    b"*** stack smashing detected",
    b"*** buffer overflow detected",
    b"double free or corruption",
    b"free(): ",
    b"Segmentation fault",
    b"Aborted (core dumped)",
]);

/// A line that starts with one of these goes on with a trace, if there is one.
static CONNECTIVES: Openings = Openings::new(&[
    b"During handling of the above exception",
    b"The above exception was the direct cause",
    b"Suppressed: ",
    b"--- End of ",
    b"note: run with ",
    b"note: Some details are omitted",
    b"[signal SIG",
    b"exit status ",
    b"Next ",
    b"Require stack:",
    b"Did you mean?",
    b"(Use `node ",
    // The kernel's registers
    b"Code: ",
    b"RSP: ",
    b"RAX: ",
    b"RDX: ",
    b"RBP: ",
    b"R10: ",
    b"R13: ",
]);

/// These stand before the frames.
const HEADINGS: &[&[u8]] = &[
    b"Stack trace:",
    b"PHP Stack trace:",
    b"stack backtrace:",
    b"Stack backtrace:",
    b"runtime stack:",
    b"Call Trace:",
    b"Call trace:",
];

/// The bytes that the name of an exception may have.
static IS_IN_NAME: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0_u8);
    while byte < 128 {
        table[byte as usize] =
            byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'_' | b'$' | b'\\');
        byte += 1;
    }
    table
};

/// What one line could be in a trace.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum TraceLine {
    Blank,
    /// It is indented and no frame, as a line of source code is.
    Indented,
    /// A frame, or the heading of some.
    Frame,
    /// `Traceback (most recent call last):`
    PythonHeading,
    PythonFrame,
    /// `goroutine 1 [running]:`
    GoHeading,
    /// `main.pay(0x1)`, which is the first of the two lines of a frame of Go.
    GoCall,
    /// `java.io.IOException: closed`
    Exception,
    /// `Caused by: ` and an exception.
    Cause,
    Connective,
    /// `- /srv/cart.js`, as Node lists the modules that wanted a missing one.
    ListItem,
    Crash,
    /// Rust's message comes on the line after it says where it panicked.
    CrashBeforeMessage,
    /// Node ends a crash with its version.
    EndOfCrash,
    /// `/srv/cart.js:3`, after which Node quotes that line of the source.
    NodeLocation,
    /// The `^` under that line.
    Caret,
    /// A `{` on a line of its own, and the `}` or `]` that ends what was opened.
    OpenBrace,
    CloseBrace,
    /// It starts with a quote, as a field of JSON does.
    Quoted,
    Other,
}

impl TraceLine {
    pub(crate) fn of(line: &[u8]) -> Self {
        let text = line.trim_ascii();
        let is_indented = Indent::of(line) != Indent::None;
        match text {
            [] => Self::Blank,
            _ if is_frame(text, is_indented) => Self::Frame,
            [b'F', ..] if is_indented && is_python_frame(text) => Self::PythonFrame,
            [b'T' | b'+', ..] if text.ends_with(b"Traceback (most recent call last):") => {
                Self::PythonHeading
            }
            [b'^', ..] => Self::Caret,
            _ if is_indented => Self::Indented,
            [b'{'] => Self::OpenBrace,
            [b'}' | b']', ..] => Self::CloseBrace,
            [b'"', ..] => Self::Quoted,
            [b'-', b' ', ..] => Self::ListItem,
            _ if is_crash(text) => Self::of_crash(text),
            _ if text.starts_with(b"goroutine ") && text.ends_with(b"]:") => Self::GoHeading,
            _ if text.starts_with(b"Caused by") => Self::Cause,
            // Java and Go say so where they leave frames out.
            [b'.', b'.', b'.', ..] => Self::Connective,
            _ if CONNECTIVES.open(text) => Self::Connective,
            _ if text.starts_with(b"created by ") => Self::GoCall,
            _ => Self::by_first_word(text),
        }
    }

    fn of_crash(text: &[u8]) -> Self {
        match text {
            [b't', b'h', .., b':'] => Self::CrashBeforeMessage,
            [b'N', ..] | [b'C', ..] => Self::EndOfCrash,
            _ => Self::Crash,
        }
    }

    #[inline(always)]
    fn by_first_word(text: &[u8]) -> Self {
        let len = text.iter().take_while(|byte| IS_IN_NAME[usize::from(**byte)]).count();
        let (name, rest) = text.split_at(len);
        let is_exception = name.ends_with(b"Error")
            || name.ends_with(b"Exception")
            || name.ends_with(b"Throwable");
        // Node puts a code between the name and the message, and .NET a number.
        let has_message =
            matches!(rest, [b':', b' ', ..] | [b' ', b'[', b'E', ..] | [b' ', b'(', b'0', ..]);
        if is_exception && (has_message || (rest.is_empty() && name != b"Error")) {
            return Self::Exception;
        }
        if rest.starts_with(b" ") {
            return Self::Other;
        }
        let word = &text[..memchr::memchr(b' ', text).unwrap_or(text.len())];
        if word.ends_with(b":in") && has_line_number(&word[..word.len() - 3]) {
            // Ruby names the exception on the first frame of a crash, as in `dry (RuntimeError)`.
            let has_exception = text.ends_with(b")") && memmem::find(text, b"': ").is_some();
            return if has_exception { Self::Crash } else { Self::Frame };
        }
        // Ruby has no frame for a syntax error.
        if text.ends_with(b"Error)") && word.strip_suffix(b":").is_some_and(has_line_number) {
            return Self::Crash;
        }
        if word.len() == text.len() && is_node_location(word) {
            return Self::NodeLocation;
        }
        let is_call = text.ends_with(b")") && word.iter().skip(1).any(|byte| *byte == b'(');
        if is_call { Self::GoCall } else { Self::Other }
    }

    /// Returns true if it shows by itself that its record has a trace.
    pub(crate) fn shows_trace(self) -> bool {
        matches!(self, Self::Frame | Self::PythonHeading | Self::PythonFrame | Self::GoHeading)
            || self.shows_crash()
    }

    /// Returns true if it is hardly anything but a line of a trace, whatever comes before it.
    pub(crate) fn is_part_of_trace(self) -> bool {
        self.shows_trace() || self.names_exception() || self == Self::NodeLocation
    }

    pub(crate) fn shows_crash(self) -> bool {
        matches!(self, Self::Crash | Self::CrashBeforeMessage | Self::EndOfCrash)
    }

    pub(crate) fn names_exception(self) -> bool {
        matches!(self, Self::Exception | Self::Cause | Self::Crash | Self::CrashBeforeMessage)
    }
}

/// Returns true if the runtime says in `line` that the program has crashed.
#[inline(always)]
pub(crate) fn is_crash(line: &[u8]) -> bool {
    (CRASHES.open(line) && !only_starts_as_crash(line))
        || (line.starts_with(b"thread '") && memmem::find(line, b" panicked at").is_some())
}

/// Node's version has its line to itself, and GLib's `** (gedit:7):` names no exception of Elixir's.
#[cold]
fn only_starts_as_crash(line: &[u8]) -> bool {
    if let Some(version) = line.strip_prefix(b"Node.js v") {
        return version.trim_ascii_end().contains(&b' ');
    }
    let name = line.strip_prefix(b"** (").and_then(|rest| rest.split(|byte| *byte == b')').next());
    name.is_some_and(|name| name.contains(&b':'))
}

/// Some texts that a line may start with.
struct Openings {
    texts: &'static [&'static [u8]],
    /// For each value of [`bucket`], a bit for each text that has it. Most lines find none.
    by_start: [u64; 256],
}

impl Openings {
    const fn new(texts: &'static [&'static [u8]]) -> Self {
        let (mut by_start, mut index) = ([0; 256], 0);
        while index < texts.len() {
            by_start[bucket(texts[index])] |= 1 << index;
            index += 1;
        }
        Self { texts, by_start }
    }

    #[inline(always)]
    fn open(&self, line: &[u8]) -> bool {
        let mut candidates = self.by_start[bucket(line)];
        while candidates != 0 {
            if line.starts_with(self.texts[candidates.trailing_zeros() as usize]) {
                return true;
            }
            candidates &= candidates - 1;
        }
        false
    }
}

/// A hash of the first four bytes of `text`.
#[inline(always)]
const fn bucket(text: &[u8]) -> usize {
    let Some(start) = text.first_chunk() else { return 0 };
    (u32::from_le_bytes(*start).wrapping_mul(0x9E37_79B1) >> 24) as usize
}

fn is_python_frame(text: &[u8]) -> bool {
    text.starts_with(b"File \"") && memmem::find(text, b"\", line ").is_some()
}

/// `text` has no indent, which some carriers drop.
#[inline(always)]
pub(super) fn is_frame(text: &[u8], is_indented: bool) -> bool {
    let has = |part: &[u8]| memmem::find(text, part).is_some();
    match text {
        // Java, .NET, Node and Rust
        [b'a', b't', b' ', place @ ..] => is_place(place),
        // Ruby
        [b'f', b'r', b'o', b'm', b' ', ..] if is_indented => has(b":in "),
        // PHP, by itself and under Xdebug
        [b'#', b'0'..=b'9', ..] => has(b"): ") || has(b" {main}") || has(b" [internal function]"),
        [b'P', b'H', b'P', b' ', b' ', ..] => has(b". "),
        // Erlang's shell
        [b'i', b'n', b' ', ..] if is_indented => {
            text.starts_with(b"in function ") || text.starts_with(b"in call from ")
        }
        [b'R', b'I', b'P', b':', ..] => is_kernel_frame(text),
        // Go, Elixir, Erlang's reports and the kernel
        _ if is_indented => {
            is_kernel_frame(text)
                || (has(b".go:") && !text.starts_with(b"File "))
                || (text[0] == b'(' && (has(b".ex:") || has(b".erl:")))
                || has(b"{file,\"")
        }
        [.., b':'] => HEADINGS.contains(&text),
        _ => false,
    }
}

/// Returns true for `boil+0x48/0x70`, perhaps with its module behind it.
pub(super) fn is_kernel_frame(text: &[u8]) -> bool {
    let Some(offset) = memchr::memchr(b'+', text) else { return false };
    let Some(digits) = text[offset..].strip_prefix(b"+0x") else { return false };
    digits[digits.iter().take_while(|byte| byte.is_ascii_hexdigit()).count()..].starts_with(b"/0x")
}

/// Returns true for what comes after `at`: `shop.Pay.charge(Pay.java:10)`, `total (/a.js:3:2)` or
/// `./src/main.rs:2:5`.
fn is_place(text: &[u8]) -> bool {
    let text = text.strip_suffix(b" {").unwrap_or(text);
    let name = &text[..text.iter().take_while(|byte| !b" (".contains(byte)).count()];
    let is_method = name.contains(&b'.') && text[name.len()..].starts_with(b"(");
    let location = text.strip_suffix(b")").unwrap_or(text);
    let has_file = location.iter().any(|byte| matches!(byte, b'/' | b'.' | b'\\' | b']'));
    is_method || (has_file && has_line_number(location))
}

pub(super) fn has_line_number(location: &[u8]) -> bool {
    let digits = location.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
    digits > 0 && location[..location.len() - digits].ends_with(b":")
}

pub(super) fn is_node_location(word: &[u8]) -> bool {
    let is_script = |kind: &&[u8]| memmem::find(word, kind).is_some();
    has_line_number(word)
        && (word.starts_with(b"node:")
            || [b"js:".as_slice(), b".ts:", b"[eval]:"].iter().any(is_script))
}

/// Where the lines so far have left off in a trace.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum TraceState {
    #[default]
    Outside,
    /// Frames may come, or a line that leads to a further trace.
    Inside,
    /// A further trace has been announced.
    Chained,
    /// The next line that is not indented belongs to it, whatever it says: the exception of Python or
    /// Node, or the message of Rust.
    BeforeMessage,
    Go,
    /// Node is about to quote its source, and then to point into it.
    BeforeSource,
    BeforeCaret,
    /// It is no trace, but a JSON object that is spread over lines.
    Json,
}

impl TraceState {
    pub(crate) const ALL: [Self; 8] = [
        Self::Outside,
        Self::Inside,
        Self::Chained,
        Self::BeforeMessage,
        Self::Go,
        Self::BeforeSource,
        Self::BeforeCaret,
        Self::Json,
    ];

    /// Takes in the next line. Returns true if that goes on with the trace that the lines before are in.
    #[inline(always)]
    pub(crate) fn advance(&mut self, line: TraceLine) -> bool {
        let next = self.continued_by(line);
        *self = next.unwrap_or_else(|| Self::opened_by(line));
        next.is_some()
    }

    /// The state after a `line` that belongs to no earlier trace.
    pub(super) fn opened_by(line: TraceLine) -> Self {
        use TraceLine as Line;
        match line {
            Line::PythonHeading | Line::PythonFrame | Line::CrashBeforeMessage => {
                Self::BeforeMessage
            }
            Line::GoHeading => Self::Go,
            Line::Crash => Self::Chained,
            Line::Frame | Line::Exception | Line::Cause => Self::Inside,
            Line::NodeLocation => Self::BeforeSource,
            Line::OpenBrace => Self::Json,
            _ => Self::Outside,
        }
    }

    fn continued_by(self, line: TraceLine) -> Option<Self> {
        use TraceLine as Line;
        Some(match (self, line) {
            (Self::Outside, _) => return None,
            (Self::Json, Line::CloseBrace) => Self::Outside,
            (Self::BeforeSource, _) => Self::BeforeCaret,
            (Self::BeforeCaret, Line::Caret) => Self::BeforeMessage,
            (Self::BeforeCaret, Line::Exception) => Self::Inside,
            (Self::Json, Line::Quoted) | (_, Line::Blank | Line::Indented | Line::Caret) => self,
            (Self::BeforeCaret | Self::Json, _) => return None,
            (_, Line::PythonFrame) | (Self::Chained, Line::PythonHeading) => Self::BeforeMessage,
            (Self::Go, Line::Frame | Line::Connective) => Self::Go,
            (Self::Go | Self::Inside, Line::GoCall) => Self::Go,
            (Self::Go | Self::Chained, Line::GoHeading) => Self::Go,
            (_, Line::Connective) | (Self::Chained, Line::ListItem) => Self::Chained,
            (_, Line::EndOfCrash) => Self::Outside,
            (_, Line::Frame | Line::Cause | Line::CloseBrace) => Self::Inside,
            (Self::BeforeMessage, _) => Self::Inside,
            _ => return None,
        })
    }
}

/// The states that lines which were not seen could have left, with a bit for each. It is empty once
/// later lines have made them all the same.
#[derive(Clone, Copy, Default)]
pub(crate) struct PossibleStates(u16);

impl PossibleStates {
    pub(crate) const ANY: Self = Self((1 << TraceState::ALL.len()) - 1);

    pub(crate) fn is_known(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub(crate) fn advance(&mut self, line: TraceLine) {
        if self.is_known() {
            return;
        }
        let mut after = 0_u16;
        for mut state in TraceState::ALL {
            if self.0 >> state as u16 & 1 == 1 {
                state.advance(line);
                after |= 1 << state as u16;
            }
        }
        self.0 = if after.is_power_of_two() { 0 } else { after };
    }
}
