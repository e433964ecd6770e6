//! Shell patterns for the names of files.
//!
//! A pattern is matched one directory at a time, so that only the directories that could hold a match
//! are read or watched. For `pods/**/*.log` the walk starts in `pods`, with two [`GlobStage`]s at once:
//! an entry may be a directory that `**` stands for, or may match `*.log`.
//!
//! As in the shell, a wildcard does not match a leading dot, and `**` does not follow links.
//!
//! `?` and `[…]` match a character, where the glob crates that take any file name match a byte. So each
//! name of a pattern is turned into a regex here, as a [`Wildcard`].

use std::cell::OnceCell;
use std::ffi::{OsStr, OsString};
use std::fmt::Write;
use std::iter::Peekable;
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};
use std::{fs, io};

use regex_automata::meta::Regex;
use regex_automata::util::syntax;

use super::fate::{Fate, Ignored, ListedFile, Root};
use crate::error::{Error, Result};

/// Braces that make more patterns than this are more likely a mistake than a wish.
const MOST_ALTERNATIVES: usize = 1024;

/// One pattern, without braces.
#[derive(Clone, Debug)]
pub(crate) struct Glob {
    /// The directories before the first wildcard. It is empty for the current directory.
    root: PathBuf,
    segments: Vec<NamePattern>,
    /// The patterns that take matches away.
    excluded: Vec<Glob>,
    /// Whether it stands for a directory operand.
    pub(crate) is_directory: bool,
    /// Its place among the directories and patterns of the command line.
    rank: usize,
}

#[derive(Clone, Debug)]
enum NamePattern {
    Literal(OsString),
    Wildcard { matcher: Wildcard, shows_hidden: bool },
    AnyDirectories,
}

/// The number of the segment that the entries of some directory are to be matched against.
pub(crate) type GlobStage = usize;

/// What a pattern makes of one entry of a directory.
#[derive(Default)]
pub(crate) struct EntryMatch {
    /// Whether its name matches the whole pattern.
    pub(crate) is_match: bool,
    /// The stages for the entries inside it. There are none unless it is a directory to look into.
    pub(crate) inside: Vec<GlobStage>,
}

impl Glob {
    /// Compiles `pattern` into one glob for each alternative that its braces allow.
    ///
    /// An error names `flag` as the one that gave it.
    pub(crate) fn parse(pattern: &OsStr, flag: &str) -> Result<Vec<Self>> {
        let invalid = |cause: String| {
            Error::query(format!("invalid {flag} {:?}: {cause}", pattern.display().to_string()))
        };
        let alternatives = spell_out_braces(pattern.as_bytes()).map_err(invalid)?;
        alternatives.iter().map(|it| Self::parse_plain(it).map_err(invalid)).collect()
    }

    fn parse_plain(pattern: &[u8]) -> Result<Self, String> {
        let names = pattern.split(|byte| *byte == b'/').filter(|name| !name.is_empty());
        let mut segments = names.map(NamePattern::parse).collect::<Result<Vec<_>, _>>()?;
        match segments.last() {
            _ if segments.is_empty() || pattern.ends_with(b"/") => {
                return Err("it names no file".into());
            }
            Some(NamePattern::AnyDirectories) => segments.push(NamePattern::parse(b"*")?),
            _ => {}
        }
        let mut root = PathBuf::from(if pattern.starts_with(b"/") { "/" } else { "" });
        while let [NamePattern::Literal(name), _, ..] = &segments[..] {
            root.push(name);
            segments.remove(0);
        }
        Ok(Self { root, segments, excluded: Vec::new(), is_directory: false, rank: 0 })
    }

    /// The glob for all the files beneath `directory`, at any depth.
    fn beneath(directory: &Path) -> Result<Self> {
        let all = Self::parse_plain(b"**/*").map_err(Error::query)?;
        Ok(Self { is_directory: true, ..all.within(directory) })
    }

    /// The pattern that matches just `name`.
    pub(super) fn escape(name: &[u8]) -> Vec<u8> {
        let mut pattern = Vec::new();
        for byte in name {
            if br"*?[]{},\".contains(byte) {
                pattern.push(b'\\');
            }
            pattern.push(*byte);
        }
        pattern
    }

    /// Makes a relative pattern start in `directory`.
    pub(super) fn within(self, directory: &Path) -> Self {
        Self { root: directory.join(&self.root), ..self }
    }

    /// The glob for all files in the directories that this one could match in.
    pub(crate) fn for_all_names(&self) -> Self {
        let mut all = self.clone();
        if let (Some(last), Ok(any)) = (all.segments.last_mut(), NamePattern::parse(b"*")) {
            *last = any;
        }
        all
    }

    /// What the files that it finds have been found by.
    pub(crate) fn root(&self) -> Root {
        Root { len: self.root.iter().count(), is_directory: self.is_directory, rank: self.rank }
    }

    fn is_excluded(&self, path: &Path) -> bool {
        is_excluded(&self.excluded, path)
    }

    /// Returns true if a walk would find `path`, if that were a file.
    pub(crate) fn would_match(&self, path: &Path) -> bool {
        self.fits(path) && !path.ancestors().any(|it| self.is_excluded(it))
    }

    fn fits(&self, path: &Path) -> bool {
        let mut names = path.components().filter(|it| *it != Component::CurDir);
        let mut root = self.root.components().filter(|it| *it != Component::CurDir);
        if !root.all(|directory| names.next() == Some(directory)) {
            return false;
        }
        let mut stages: Vec<_> = self.closure(0).collect();
        for name in names {
            let mut next = Vec::new();
            for stage in stages {
                match self.segments.get(stage) {
                    Some(NamePattern::AnyDirectories) => next.extend(self.closure(stage)),
                    Some(segment) if segment.fits(name.as_os_str()) => {
                        next.extend(self.closure(stage + 1))
                    }
                    _ => {}
                }
            }
            next.sort_unstable();
            next.dedup();
            stages = next;
        }
        stages.contains(&self.segments.len())
    }

    /// The directory in which the walk starts, and the stages for its entries.
    pub(crate) fn start(&self) -> (PathBuf, Vec<GlobStage>) {
        (self.root.clone(), self.closure(0).collect())
    }

    /// `stage`, and the later stages that it also reaches because `**` can match no directory at
    /// all.
    fn closure(&self, stage: GlobStage) -> impl Iterator<Item = GlobStage> {
        let skippable = self.segments[stage..]
            .iter()
            .take_while(|it| matches!(it, NamePattern::AnyDirectories));
        stage..=stage + skippable.count()
    }

    /// The entries of `directory` that could matter at `stages`.
    pub(crate) fn candidates(
        &self,
        directory: &Path,
        stages: &[GlobStage],
    ) -> io::Result<Vec<OsString>> {
        let literal = |stage: &GlobStage| {
            if let NamePattern::Literal(name) = &self.segments[*stage] {
                Some(name.clone())
            } else {
                None
            }
        };
        let mut names: Vec<_> = stages.iter().filter_map(literal).collect();
        if names.len() < stages.len() {
            for entry in fs::read_dir(or_current(directory))? {
                names.push(entry?.file_name());
            }
        }
        names.sort();
        names.dedup();
        Ok(names)
    }

    /// Judges the entry at `path`, which is called `name` in a directory with these `stages`.
    pub(crate) fn judge(&self, path: &Path, name: &OsStr, stages: &[GlobStage]) -> EntryMatch {
        self.judge_by(path, name, stages, &|| {
            fs::symlink_metadata(path).is_ok_and(|it| it.is_dir())
        })
    }

    /// As [`judge`](Self::judge), for a caller who can tell whether the entry itself is a directory.
    fn judge_by(
        &self,
        path: &Path,
        name: &OsStr,
        stages: &[GlobStage],
        is_directory: &dyn Fn() -> bool,
    ) -> EntryMatch {
        let (mut verdict, is_hidden) = (EntryMatch::default(), name.as_bytes().starts_with(b"."));
        if self.is_excluded(path) {
            return verdict;
        }
        for &stage in stages {
            let fits = match &self.segments[stage] {
                NamePattern::Literal(literal) => literal == name,
                NamePattern::Wildcard { matcher, shows_hidden } => {
                    (!is_hidden || *shows_hidden) && matcher.is_match(name)
                }
                NamePattern::AnyDirectories => {
                    if !is_hidden && is_directory() {
                        verdict.inside.extend(self.closure(stage));
                    }
                    false
                }
            };
            if fits && stage + 1 == self.segments.len() {
                verdict.is_match = true;
            } else if fits && path.is_dir() {
                verdict.inside.extend(self.closure(stage + 1));
            }
        }
        verdict.inside.sort_unstable();
        verdict.inside.dedup();
        verdict
    }

    /// Adds what matches to `found`, and the directories that cannot be read to `errors`. Beneath a
    /// directory operand, what does not match is added too, with the reason.
    pub(crate) fn walk(&self, found: &mut Vec<ListedFile>, errors: &mut Vec<Error>) {
        let root = self.root();
        let mut pending = vec![self.start()];
        while let Some((directory, stages)) = pending.pop() {
            let names = self.candidates(&directory, &stages).unwrap_or_else(|error| {
                errors.extend(unreadable(&directory, error));
                Vec::new()
            });
            for name in names {
                let path = directory.join(&name);
                let (own, look_up) = (OnceCell::new(), || fs::symlink_metadata(&path));
                let is_directory =
                    || own.get_or_init(look_up).as_ref().is_ok_and(fs::Metadata::is_dir);
                let EntryMatch { is_match, inside } =
                    self.judge_by(&path, &name, &stages, &is_directory);
                if is_match && inside.is_empty() {
                    let own = own.into_inner().unwrap_or_else(look_up);
                    found.extend(ListedFile::of(path.clone(), root, own));
                } else if !is_match && self.is_directory {
                    let why =
                        if self.is_excluded(&path) { Ignored::Excluded } else { Ignored::Hidden };
                    let fate = Fate::Ignored(why);
                    found.push(ListedFile { fate, ..ListedFile::unseen(path.clone(), root) });
                }
                if !inside.is_empty() {
                    pending.push((path, inside));
                }
            }
        }
    }
}

/// Returns true if one of `excluded` matches: by name, for one that has no slash, and else by path.
pub(super) fn is_excluded(excluded: &[Glob], path: &Path) -> bool {
    excluded.iter().any(|glob| match (&glob.segments[..], path.file_name()) {
        ([only], Some(name)) if glob.root.as_os_str().is_empty() => only.fits(name),
        _ => glob.fits(path),
    })
}

/// The error for a directory that cannot be read, unless that is only because there is none.
pub(crate) fn unreadable(directory: &Path, error: io::Error) -> Option<Error> {
    let is_absent = matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory);
    (!is_absent).then(|| Error::open(error).in_file(or_current(directory)))
}

pub(crate) fn or_current(directory: &Path) -> &Path {
    if directory.as_os_str().is_empty() { Path::new(".") } else { directory }
}

impl NamePattern {
    fn fits(&self, name: &OsStr) -> bool {
        match self {
            Self::Literal(literal) => literal == name,
            Self::Wildcard { matcher, .. } => matcher.is_match(name),
            Self::AnyDirectories => true,
        }
    }

    fn parse(name: &[u8]) -> Result<Self, String> {
        if name == b"**" {
            return Ok(Self::AnyDirectories);
        }
        if !name.iter().any(|byte| br"*?[\".contains(byte)) {
            return Ok(Self::Literal(OsStr::from_bytes(name).to_owned()));
        }
        Ok(Self::Wildcard { matcher: Wildcard::parse(name)?, shows_hidden: name.starts_with(b".") })
    }
}

/// Every alternative that the braces of `pattern` allow.
pub(crate) fn spell_out_braces(pattern: &[u8]) -> std::result::Result<Vec<Vec<u8>>, String> {
    let (mut pending, mut plain) = (vec![pattern.to_vec()], Vec::new());
    while let Some(next) = pending.pop() {
        match expand_braces(&next) {
            Some(alternatives) => pending.extend(alternatives.into_iter().rev()),
            None => plain.push(next),
        }
        if pending.len() + plain.len() > MOST_ALTERNATIVES {
            return Err("its braces make too many patterns".into());
        }
    }
    Ok(plain)
}

/// Spells out the first pair of braces, which may hold slashes. Returns `None` if there is none.
fn expand_braces(pattern: &[u8]) -> Option<Vec<Vec<u8>>> {
    let (mut edges, mut depth, mut index) = (Vec::new(), 0, 0);
    while let Some(byte) = pattern.get(index) {
        match (byte, depth) {
            (b'\\', _) => index += 1,
            (b'[', _) => {
                index += pattern
                    .get(index + 2..)
                    .and_then(|rest| memchr::memchr(b']', rest))
                    .map_or(0, |at| at + 2)
            }
            (b'{', 0) => (edges, depth) = (vec![index], 1),
            (b'{', _) => depth += 1,
            (b',', 1) => edges.push(index),
            (b'}', 1) => {
                edges.push(index);
                let spell = |pair: &[usize]| {
                    [&pattern[..edges[0]], &pattern[pair[0] + 1..pair[1]], &pattern[index + 1..]]
                        .concat()
                };
                return Some(edges.windows(2).map(spell).collect());
            }
            (b'}', 2..) => depth -= 1,
            _ => {}
        }
        index += 1;
    }
    None
}

#[derive(Clone, Debug)]
pub(crate) struct Wildcard(Regex);

/// A character of a pattern, or a byte of it that is not UTF-8.
type Symbol = Result<char, u8>;

impl Wildcard {
    /// The error says what is wrong with `pattern`.
    pub(crate) fn parse(pattern: &[u8]) -> Result<Self, String> {
        let symbols = pattern.utf8_chunks().flat_map(|chunk| {
            chunk.valid().chars().map(Ok).chain(chunk.invalid().iter().copied().map(Err))
        });
        let (mut symbols, mut regex) = (symbols.peekable(), String::from("(?s)^"));
        while let Some(symbol) = symbols.next() {
            match symbol {
                Ok('*') => regex.push_str("(?-u:.*)"),
                Ok('?') => regex.push('.'),
                Ok('[') => push_class(&mut symbols, &mut regex)?,
                Ok('\\') => {
                    push_literal(symbols.next().ok_or("it ends in a backslash")?, &mut regex)
                }
                literal => push_literal(literal, &mut regex),
            }
        }
        regex.push('$');
        let compiled = Regex::builder().syntax(syntax::Config::new().utf8(false)).build(&regex);
        compiled.map(Self).map_err(|_| "it has a range that runs backward".into())
    }

    pub(crate) fn is_match(&self, name: &OsStr) -> bool {
        // A byte that is not UTF-8 counts as one character.
        self.0.is_match(name.as_bytes()) || self.0.is_match(name.to_string_lossy().as_bytes())
    }
}

fn push_literal(symbol: Symbol, regex: &mut String) {
    // Writing to a string cannot fail.
    let _ = match symbol {
        Ok(character) => write!(regex, r"\x{{{:X}}}", u32::from(character)),
        Err(byte) => write!(regex, r"(?-u:\x{byte:02X})"),
    };
}

/// Takes what comes after a `[`, up to its `]`.
fn push_class(
    symbols: &mut Peekable<impl Iterator<Item = Symbol>>,
    regex: &mut String,
) -> Result<(), &'static str> {
    regex.push('[');
    if symbols.next_if(|it| matches!(it, Ok('!' | '^'))).is_some() {
        regex.push('^');
    }
    let mut is_first = true;
    loop {
        match symbols.next().ok_or("it has a [ without a ]")? {
            Ok(']') if !is_first => break,
            Ok('-') if !is_first && symbols.peek() != Some(&Ok(']')) => regex.push('-'),
            Err(_) => return Err("what stands between [ and ] must be UTF-8"),
            member => push_literal(member, regex),
        }
        is_first = false;
    }
    regex.push(']');
    Ok(())
}

/// The patterns of all `--glob` flags.
#[derive(Clone, Debug, Default)]
pub(crate) struct Globs {
    adding: Vec<(OsString, Vec<Glob>)>,
    pub(crate) excluding: Vec<Glob>,
}

impl Globs {
    pub(crate) fn add(&mut self, pattern: &OsStr) -> Result<()> {
        match pattern.as_bytes().strip_prefix(b"!") {
            Some(excluded) => {
                self.excluding.extend(Glob::parse(OsStr::from_bytes(excluded), "--glob")?)
            }
            None => self.adding.push((pattern.to_owned(), Glob::parse(pattern, "--glob")?)),
        }
        Ok(())
    }

    /// How many of the patterns add files.
    pub(crate) fn len(&self) -> usize {
        self.adding.len()
    }

    /// Fails if a pattern takes matches away, and there can be none.
    pub(crate) fn check(&self, has_directories: bool) -> Result<()> {
        if self.adding.is_empty() && !self.excluding.is_empty() && !has_directories {
            return Err(Error::query(
                "--glob '!PATTERN' only takes matches away; add a --glob that finds some",
            ));
        }
        Ok(())
    }

    /// Each of `directories` and each pattern that adds files, as it was given, and what it stands
    /// for with the exclusions.
    pub(crate) fn with(&self, directories: &[PathBuf]) -> Result<Vec<(OsString, Vec<Glob>)>> {
        let mut all = Vec::new();
        for directory in directories {
            all.push((directory.into(), vec![Glob::beneath(directory)?]));
        }
        all.extend(self.adding.iter().cloned());
        for (rank, (_, globs)) in all.iter_mut().enumerate() {
            for glob in globs {
                (glob.rank, glob.excluded) = (rank, self.excluding.clone());
            }
        }
        Ok(all)
    }
}
