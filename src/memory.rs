//! How much more memory the process may take. An allocation that fails aborts it, and past a control
//! group's limit it is killed, so large work asks here first.
//!
//! Linux tells in /proc and /sys. Where those are missing, nothing is known and everything is allowed.

use std::fmt::{self, Display, Formatter};
use std::path::Path;

/// How the warning begins when an analysis has stopped early for that reason.
pub(crate) const RAN_SHORT: &str = "memory ran short";
/// Less than this is taken without asking, since asking reads several files.
pub(crate) const NEGLIGIBLE: usize = 4_000_000;
/// Left for all that nobody counts: buffers, messages, and what was too small to ask for.
const MARGIN: usize = 4 * NEGLIGIBLE;
/// glibc reserves address space for each further thread in heaps of 64 MiB, and twice that to align one.
const HEAP: usize = 64 << 20;
/// Of the address space, those heaps may take one part in so many.
const HEAPS_SHARE: usize = 4;

/// The bytes that may still be taken, and what allows no more.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Room {
    pub bytes: usize,
    bound: &'static str,
}

impl Room {
    /// What is left for work on this thread.
    pub fn now() -> Self {
        Self::for_threads(1)
    }

    /// What is left for work on so many threads.
    pub fn for_threads(threads: usize) -> Self {
        let on_main_heap = threads == 1 && std::thread::current().name() == Some("main");
        Self::read(Path::new("/"), if on_main_heap { 0 } else { (threads + 1) * HEAP })
    }

    fn read(root: &Path, heaps: usize) -> Self {
        let machine = text(&root.join("proc/meminfo"));
        let free = kilobytes(&machine, "MemAvailable:");
        let bounds = [
            (
                below_rlimit(root, ADDRESS_SPACE).map(|left| left.saturating_sub(heaps)),
                "the limit of `ulimit -v`",
            ),
            (below_rlimit(root, DATA), "the limit of `ulimit -d`"),
            (below_control_groups(root), "the memory limit of this job or container"),
            (
                free.map(|free| free + kilobytes(&machine, "SwapFree:").unwrap_or(0)),
                "the limit of this machine's free memory",
            ),
        ];
        let known =
            bounds.into_iter().filter_map(|(bytes, bound)| Some((bytes?.saturating_sub(MARGIN), bound)));
        let (bytes, bound) = known.min().unwrap_or((usize::MAX, "the address space"));
        Self { bytes, bound }
    }
}

impl Display for Room {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{} leaves {}", self.bound, size(self.bytes))
    }
}

/// "about 2.1 GB of memory, but the limit of … leaves 850 MB", if `bytes` are too many.
pub(crate) fn lack(bytes: usize) -> Option<String> {
    let room = (bytes > NEGLIGIBLE).then(Room::now).filter(|room| room.bytes < bytes)?;
    Some(format!("about {} of memory, but {room}", size(bytes)))
}

/// The size of a pool that leaves the address space to its work. Zero is one thread for each core.
pub(crate) fn affordable_threads(wanted: usize) -> usize {
    let Some(left) = below_rlimit(Path::new("/"), ADDRESS_SPACE) else { return wanted };
    let most = (left / HEAPS_SHARE / HEAP).max(1);
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    if most < if wanted == 0 { cores() } else { wanted } { most } else { wanted }
}

/// What a block of so many bytes takes of the heap, with the allocator's header and rounding.
pub(crate) fn block(bytes: usize) -> usize {
    if bytes == 0 { 0 } else { (bytes + 8).next_multiple_of(16).max(32) }
}

fn size(bytes: usize) -> String {
    match bytes as f64 / 1e6 {
        megabytes if megabytes < 1000.0 => format!("{megabytes:.0} MB"),
        megabytes => format!("{:.1} GB", megabytes / 1000.0),
    }
}

/// A limit's line in /proc/self/limits, and the line in /proc/self/status of what counts against it.
const ADDRESS_SPACE: [&str; 2] = ["Max address space", "VmSize:"];
const DATA: [&str; 2] = ["Max data size", "VmData:"];

fn below_rlimit(root: &Path, [limit, used]: [&str; 2]) -> Option<usize> {
    let limit = field(&text(&root.join("proc/self/limits")), limit)?;
    Some(limit.saturating_sub(kilobytes(&text(&root.join("proc/self/status")), used)?))
}

/// The least that is left in the process's group or any above it, in either version of cgroups.
fn below_control_groups(root: &Path) -> Option<usize> {
    let below = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, limit, used, prefix) = match controllers {
            "" => ("sys/fs/cgroup", "memory.max", "memory.current", ""),
            _ if controllers.split(',').any(|name| name == "memory") => {
                ("sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_")
            }
            _ => return None,
        };
        let left = |group: &Path| {
            let read = |file| text(&root.join(mount).join(group).join(file));
            // Version 1 writes "no limit" as a number near 2⁶³.
            let limit = field(&read(limit), "").filter(|&limit| limit as u64 >> 62 == 0)?;
            // Cached files count as used, but give way.
            let statistics = read("memory.stat");
            let cached =
                ["active_file ", "inactive_file "].map(|key| field(&statistics, &format!("{prefix}{key}")));
            Some(limit.saturating_sub(field(&read(used), "")?.saturating_sub(cached.iter().flatten().sum())))
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(left).min()
    };
    text(&root.join("proc/self/cgroup")).lines().filter_map(below).min()
}

fn text(file: &Path) -> String {
    std::fs::read_to_string(file).unwrap_or_default()
}

/// The number after `key` at the start of a line; `None` for "max" and "unlimited" too.
fn field(text: &str, key: &str) -> Option<usize> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

fn kilobytes(text: &str, key: &str) -> Option<usize> {
    Some(field(text, key)?.saturating_mul(1024))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Before the margin.
    fn room(files: &[(&str, &str)]) -> (usize, &'static str) {
        let root = tempfile::tempdir().unwrap();
        let machine =
            ("proc/meminfo", "MemTotal: 9000000 kB\nMemAvailable:  3000000 kB\nSwapFree: 1000000 kB\n");
        for (file, text) in files.iter().chain([&machine]) {
            let file = root.path().join(file);
            std::fs::create_dir_all(file.parent().unwrap()).unwrap();
            std::fs::write(file, text).unwrap();
        }
        let Room { bytes, bound } = Room::read(root.path(), 0);
        (bytes + MARGIN, bound)
    }

    #[test]
    fn without_limits_the_machine_bounds_the_room_and_without_proc_nothing_does() {
        assert_eq!(room(&[]).0, 4_096_000_000);
        assert_eq!(Room::read(tempfile::tempdir().unwrap().path(), 0).bytes, usize::MAX);
    }

    #[test]
    fn the_soft_rlimit_counts() {
        let limits =
            "Max data size   unlimited  unlimited  bytes\nMax address space  500000000  unlimited  bytes\n";
        let status = "VmSize:\t  100000 kB\nVmData:\t 5000 kB\n";
        let (bytes, bound) = room(&[("proc/self/limits", limits), ("proc/self/status", status)]);
        assert!(bytes == 397_600_000 && bound.contains("ulimit -v"));
    }

    #[test]
    fn a_limit_on_a_group_above_counts_and_cached_files_do_not() {
        let second = [
            ("proc/self/cgroup", "0::/job/step\n"),
            ("sys/fs/cgroup/job/step/memory.max", "max\n"),
            ("sys/fs/cgroup/job/memory.max", "900000000\n"),
            ("sys/fs/cgroup/job/memory.current", "800000000\n"),
            ("sys/fs/cgroup/job/memory.stat", "anon 5\ninactive_file 200000000\nactive_file 100000000\n"),
        ];
        assert_eq!(room(&second).0, 400_000_000);
        // A container sees its own group at the root.
        let first = [
            ("proc/self/cgroup", "5:cpu,cpuacct:/\n4:memory:/docker/a\n0::/\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "900000000\n"),
            ("sys/fs/cgroup/memory/memory.usage_in_bytes", "800000000\n"),
            ("sys/fs/cgroup/memory/memory.stat", "inactive_file 7\ntotal_inactive_file 200000000\n"),
        ];
        assert_eq!(room(&first).0, 300_000_000);
    }
}
