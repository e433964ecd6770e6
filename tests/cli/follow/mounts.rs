//! Changes that come from mounting a file system, or from beneath one.

use crate::support::{Running, Sandbox};

/// A follower in a mount namespace of its own, which runs each line that it is sent as a command.
fn follow_apart(it: &Sandbox, set_up: &str, arguments: &str) -> Option<Running> {
    if !it.has("user namespaces that can mount", &format!("unshare -Urm sh -c '{set_up}'")) {
        return None;
    }
    let arguments = crate::follow::with_usable_interval(arguments);
    let script = format!("exec unshare -Urm bash -c '{set_up}; rtail --debug {arguments} & bash'");
    let rtail = Running::with_input(&mut it.shell(&script));
    rtail.says(" mode\n");
    Some(rtail)
}

#[test]
fn a_file_system_that_is_mounted_onto_the_path_is_noticed() {
    let it = Sandbox::new();
    it.output("mkdir d; echo bound >other");
    let Some(mut rtail) = follow_apart(&it, "mount -t tmpfs none d; umount d", "-s 1000 -F d/log")
    else {
        return;
    };
    for (command, printed) in [
        ("mount -t tmpfs none d; echo 1 >d/log", "1\n"),
        ("mount -t tmpfs none d; echo 2 >d/log", "2\n"),
        ("mount --bind other d/log", "bound\n"),
    ] {
        rtail.send(format!("{command}\n"));
        rtail.prints(printed);
    }
}

#[test]
fn a_write_beneath_an_overlay_is_noticed() {
    let it = Sandbox::new();
    it.output("mkdir lower upper work d; echo 1 >lower/a; echo 2 >upper/b");
    let mount = "mount -t overlay -o lowerdir=lower,upperdir=upper,workdir=work none d";
    let Some(mut rtail) = follow_apart(&it, mount, "-s 0.01 -qf d/a d/b") else { return };
    rtail.prints("1\n2\n");
    for (name, line) in [("lower/a", "3\n"), ("upper/b", "4\n")] {
        it.append(name, line);
        rtail.prints(line);
    }
    // The kernel leaves this directory unreadable, which would keep it from being cleaned up.
    it.output("chmod 700 work/work");
}
