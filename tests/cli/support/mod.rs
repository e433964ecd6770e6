//! A scratch directory to run rtail in, and what else the tests share.

mod running;
mod terminal;

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::Write;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant, SystemTime};

use assert_cmd::assert::{Assert, OutputAssertExt};
pub(crate) use running::Running;
use rustix::fs::Mode;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
pub(crate) use terminal::Terminal;

const RTAIL: &str = env!("CARGO_BIN_EXE_rtail");
/// If this is set, it names a script that runs a build for another processor in place of that.
const EMULATED: &str = "RTAIL_EMULATED";
/// How long anything may take before it counts as hung.
pub(crate) const PATIENCE: Duration = Duration::from_secs(60);

/// The ways to set up logrotate that leave different files behind.
pub(crate) const LOGROTATE_MODES: [&str; 7] = [
    "create",
    "create,compress",
    "create,compress,delaycompress",
    "copytruncate",
    "copytruncate,compress",
    "create,compress,extension .log",
    "create,compress,dateext",
];

pub(crate) struct Sandbox {
    directory: tempfile::TempDir,
    /// Holds `rtail`, and `as-tail/tail`, which links to it.
    programs: tempfile::TempDir,
}

impl Sandbox {
    pub(crate) fn new() -> Self {
        Self::inside(&std::env::temp_dir()).unwrap()
    }

    pub(crate) fn inside(parent: &Path) -> Option<Self> {
        forget_inherited_settings();
        let programs = tempfile::tempdir().unwrap();
        fs::create_dir(programs.path().join("as-tail")).unwrap();
        let rtail = std::env::var_os(EMULATED).unwrap_or(RTAIL.into());
        for name in ["rtail", "as-tail/tail"] {
            std::os::unix::fs::symlink(&rtail, programs.path().join(name)).unwrap();
        }
        Some(Self { directory: tempfile::tempdir_in(parent).ok()?, programs })
    }

    /// One that holds a file called `log`.
    pub(crate) fn with_log(content: impl AsRef<[u8]>) -> Self {
        let sandbox = Self::new();
        sandbox.write("log", content);
        sandbox
    }

    pub(crate) fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.directory.path().join(name)
    }

    /// The directory in which rtail is called `tail`.
    pub(crate) fn as_tail(&self) -> PathBuf {
        self.programs.path().join("as-tail")
    }

    pub(crate) fn write(&self, name: impl AsRef<Path>, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub(crate) fn appender(&self, name: &str) -> File {
        File::options().create(true).append(true).open(self.path(name)).unwrap()
    }

    pub(crate) fn append(&self, name: &str, content: impl AsRef<[u8]>) {
        self.appender(name).write_all(content.as_ref()).unwrap();
    }

    pub(crate) fn rename(&self, from: &str, to: &str) {
        fs::rename(self.path(from), self.path(to)).unwrap();
    }

    /// Gives a file this mtime, in seconds since the epoch.
    pub(crate) fn set_modified(&self, name: &str, seconds: u64) {
        let time = SystemTime::UNIX_EPOCH + Duration::from_secs(seconds);
        File::open(self.path(name)).unwrap().set_modified(time).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub(crate) fn text(&self, name: &str) -> String {
        String::from_utf8_lossy(&self.read(name)).into_owned()
    }

    pub(crate) fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let search = format!(
            "{}:{}:/usr/sbin",
            self.programs.path().display(),
            std::env::var("PATH").unwrap()
        );
        // A shell cannot undo a signal that was ignored or blocked when it started.
        let mut command = Command::new("/usr/bin/env");
        command.arg("--default-signal").arg(program);
        command.current_dir(self.path("")).stdin(Stdio::null()).env_clear();
        command.envs([
            ("PATH", search.as_str()),
            ("LANG", "C.UTF-8"),
            ("TZ", "UTC"),
            ("TERM", "xterm"),
        ]);
        command.env("TAIL", self.as_tail().join("tail"));
        command
    }

    /// A shell script, in which `rtail` is the binary under test and `$TAIL` is it as `tail`.
    pub(crate) fn shell(&self, script: &str) -> Command {
        let mut command = self.command("bash");
        command.args(["-c", script]);
        command
    }

    #[track_caller]
    pub(crate) fn run(&self, script: &str) -> Assert {
        Running::start(&mut self.shell(script))
            .finish()
            .assert()
            .append_context("script", script.to_owned())
    }

    /// The output of a script that must succeed without a message.
    #[track_caller]
    pub(crate) fn output(&self, script: &str) -> String {
        String::from_utf8_lossy(&self.run(script).success().stderr("").get_output().stdout)
            .into_owned()
    }

    /// Starts one command, which takes over the shell's process.
    pub(crate) fn start(&self, command: &str) -> Running {
        Running::start(&mut self.shell(&format!("exec {command}")))
    }

    /// Runs rtail on `log` as an operand, as a redirect and through a pipe.
    #[track_caller]
    pub(crate) fn every_way(&self, flags: &str, check: impl Fn(Assert) -> Assert) {
        for way in ["rtail FLAGS log", "rtail FLAGS <log", "cat log | rtail FLAGS"] {
            check(self.run(&way.replace("FLAGS", flags)));
        }
    }

    #[track_caller]
    pub(crate) fn prints(&self, flags: &str, expected: impl AsRef<[u8]>) {
        self.every_way(flags, |it| it.stdout(expected.as_ref().to_vec()).stderr("").success());
    }

    /// Whether `script` succeeds. If not, this says that the calling test is skipped, and why.
    pub(crate) fn has(&self, what: &str, script: &str) -> bool {
        self.run(script).try_success().is_ok() || skip(what)
    }

    pub(crate) fn has_attributes(&self) -> bool {
        let flags = rustix::fs::XattrFlags::empty();
        rustix::fs::setxattr(self.path("."), "user.probe", b"1", flags).is_ok()
            || skip("extended attributes")
    }

    /// Whether system calls can be watched, and faults injected into them.
    pub(crate) fn can_trace(&self) -> bool {
        runs_natively() && self.has("strace", "strace -o /dev/null true")
    }

    /// Has logrotate rotate `app.log` with these directives, which commas divide.
    pub(crate) fn logrotate(&self, directives: &str) {
        // A date may be used only once, so each rotation is given a day of its own.
        let day = 1 + fs::read_dir(self.path("")).unwrap().count();
        let directives = format!("missingok,rotate 99,dateformat -202603{day:02},{directives}");
        let config = format!(
            "{} {{\n{}\n}}\n",
            self.path("app.log").display(),
            directives.replace(',', "\n")
        );
        fs::write(self.programs.path().join("logrotate.conf"), config).unwrap();
        self.output(&format!(
            "cd {}; chmod 600 logrotate.conf; logrotate -f -s state logrotate.conf",
            self.programs.path().display()
        ));
    }

    /// What goes before a command that is to be bound by file modes, if there is a way.
    pub(crate) fn without_privileges(&self) -> Option<&'static str> {
        let prefix = if rustix::process::geteuid().is_root() {
            "setpriv --bounding-set=-dac_override,-dac_read_search"
        } else {
            ""
        };
        self.has("a user without root's rights", &format!("{prefix} true")).then_some(prefix)
    }

    pub(crate) fn has_program(&self, name: &str) -> bool {
        self.has(name, &format!("command -v {name}"))
    }
}

/// Gives this process, and so all that it starts, the usual umask and enough descriptors.
fn forget_inherited_settings() {
    rustix::process::umask(Mode::from_raw_mode(0o022));
    let Rlimit { maximum, .. } = getrlimit(Resource::Nofile);
    let current = Some(maximum.map_or(4096, |maximum| maximum.min(4096)));
    setrlimit(Resource::Nofile, Rlimit { current, maximum }).unwrap();
}

/// Returns false, and says so, if what rtail's process does would be mixed up with an emulator's doing.
pub(crate) fn runs_natively() -> bool {
    std::env::var_os(EMULATED).is_none() || skip("a build for this processor")
}

/// Returns false, and says so, in a build that has `sys/portable.rs`.
pub(crate) fn has_linux_calls() -> bool {
    !cfg!(rtail_portable) || skip("Linux's own system calls")
}

/// Says, past the test runner's capture, that the calling test lacks `what`. Returns false.
pub(crate) fn skip(what: &str) -> bool {
    let line =
        format!("SKIPPED {}: it needs {what}\n", std::thread::current().name().unwrap_or("a test"));
    std::io::stderr().write_all(line.as_bytes()).unwrap();
    false
}

pub(crate) fn numbers(range: RangeInclusive<u64>) -> String {
    range.map(|number| format!("{number}\n")).collect()
}

/// A million numbered lines, 48 MB: enough for threads, mappings and the other bulk paths.
pub(crate) fn bulk() -> String {
    (1..=1_000_000).map(|number| format!("{number:047}\n")).collect()
}

pub(crate) fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

/// Waits for a condition, and returns whether it came true.
pub(crate) fn eventually(mut condition: impl FnMut() -> bool) -> bool {
    let began = Instant::now();
    while began.elapsed() < PATIENCE {
        if condition() {
            return true;
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    false
}

/// The command that runs a program of `examples/`, which `cargo test` builds along with the tests.
pub(crate) fn example(name: &str) -> String {
    let path = Path::new(RTAIL).with_file_name("examples").join(name);
    // A run of only some tests does not build them.
    if !path.exists() {
        assert!(
            Command::new(env!("CARGO")).args(["build", "--examples"]).status().unwrap().success()
        );
    }
    format!("'{}'", path.display())
}
