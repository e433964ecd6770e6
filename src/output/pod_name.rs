//! Short names for the kubelet's long paths.

use std::ffi::OsStr;
use std::path::Path;

/// `namespace/pod/container`, if `path` is where the kubelet keeps that container's log or its link.
pub(super) fn of(path: &OsStr) -> Option<String> {
    let mut names = Path::new(path).iter().rev().map_while(OsStr::to_str);
    let file = names.next()?;
    let is_id =
        |id: &str| id.len() >= 32 && id.bytes().all(|it| it.is_ascii_hexdigit() || it == b'-');
    if let Some((name, id)) = file.strip_suffix(".log").and_then(|stem| stem.rsplit_once('-'))
        && let [pod, namespace, container] = name.split('_').collect::<Vec<_>>()[..]
        && is_id(id)
    {
        return Some(format!("{namespace}/{pod}/{container}"));
    }
    let (restarts, _) = file.split_once(".log")?;
    let (container, directory) = (names.next()?, names.next()?);
    let [namespace, pod, id] = directory.split('_').collect::<Vec<_>>()[..] else { return None };
    let is_kubelets =
        restarts.parse::<u32>().is_ok() && (is_id(id) || names.next() == Some("pods"));
    is_kubelets.then(|| format!("{namespace}/{pod}/{container}"))
}
