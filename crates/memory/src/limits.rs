//! The limits that Linux sets on a process.

use std::fmt;
use std::fs::read_to_string;
use std::path::Path;

use crate::control_groups;
use crate::shortfall::Bytes;

/// The memory that the process may still take, and the limit that decides it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Available {
    bytes: u64,
    limit: Limit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Limit {
    Machine,
    ControlGroup,
    AddressSpace,
    Data,
}

impl Available {
    /// Its size in bytes.
    pub fn bytes(self) -> u64 {
        self.bytes
    }
}

impl fmt::Display for Available {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let limit = match self.limit {
            Limit::Machine => "",
            Limit::ControlGroup => " under the limit of the container or control group",
            Limit::AddressSpace => " under `ulimit -v`",
            Limit::Data => " under `ulimit -d`",
        };
        write!(f, "{} are available{limit}", Bytes(self.bytes))
    }
}

/// The least of the machine's free memory and the room under `ulimit -v`, under `ulimit -d`, and in each
/// control group about the process. Swap does not count. It is `None` where the system does not tell.
pub fn available() -> Option<Available> {
    available_under(Path::new("/"))
}

/// The same, with `proc` and `sys` in the folder `root`.
fn available_under(root: &Path) -> Option<Available> {
    let read = |name: &str| read_to_string(root.join(name)).unwrap_or_default();
    let kibibytes = |text: &str, key| number(text, key).map(|n| n.saturating_mul(1024));
    let limits = read("proc/self/limits");
    let status = read("proc/self/status");
    let room = |limit, held| {
        Some(number(&limits, limit)?.saturating_sub(kibibytes(&status, held).unwrap_or(0)))
    };
    let free = kibibytes(&read("proc/meminfo"), "MemAvailable:");
    let rooms = [
        (free, Limit::Machine),
        (control_groups::room(root), Limit::ControlGroup),
        (room("Max address space", "VmSize:"), Limit::AddressSpace),
        (room("Max data size", "VmData:"), Limit::Data),
    ];
    let known = |(bytes, limit): (Option<u64>, _)| bytes.map(|bytes| Available { bytes, limit });
    rooms.into_iter().filter_map(known).min()
}

/// The number that follows `key` at the start of a line. A word there, such as `unlimited`, gives `None`.
pub(crate) fn number(text: &str, key: &str) -> Option<u64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(key))?;
    rest.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::{Available, Limit, available_under};

    const MACHINE: (&str, &str) = ("proc/meminfo", "MemTotal: 90 kB\nMemAvailable: 80 kB\n");
    const MOUNTS_V2: (&str, &str) = (
        "proc/self/mountinfo",
        "30 23 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n",
    );

    /// What is available on a system that has these files.
    fn on(files: &[(&str, &str)]) -> Option<(u64, Limit)> {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        available_under(root.path()).map(|Available { bytes, limit }| (bytes, limit))
    }

    #[test]
    fn without_limits_the_machine_decides() {
        assert_eq!(on(&[]), None);
        assert_eq!(on(&[MACHINE]), Some((80 * 1024, Limit::Machine)));
    }

    #[test]
    fn a_soft_limit_counts_less_what_is_held() {
        let status = ("proc/self/status", "VmSize:\t 4 kB\nVmData:\t 1 kB\n");
        let under = |limits| on(&[MACHINE, status, ("proc/self/limits", limits)]);
        assert_eq!(
            under("Max data size 5000 9000 bytes\nMax address space unlimited unlimited bytes"),
            Some((5000 - 1024, Limit::Data))
        );
        assert_eq!(
            under("Max data size 5000 9000 bytes\nMax address space 6000 unlimited bytes"),
            Some((6000 - 4096, Limit::AddressSpace))
        );
    }

    #[test]
    fn a_group_of_version_2_is_bound_by_its_ancestors() {
        let files = [
            MACHINE,
            MOUNTS_V2,
            ("proc/self/cgroup", "0::/job/step/task\n"),
            ("sys/fs/cgroup/job/memory.max", "9000\n"),
            ("sys/fs/cgroup/job/memory.current", "7000\n"),
            (
                "sys/fs/cgroup/job/memory.stat",
                "anon 4000\ninactive_file 2500\nactive_file 500\n",
            ),
            ("sys/fs/cgroup/job/step/memory.max", "8000\n"),
            ("sys/fs/cgroup/job/step/memory.current", "1000\n"),
            ("sys/fs/cgroup/job/step/task/memory.max", "max\n"),
            ("sys/fs/cgroup/other/memory.max", "10\n"),
        ];
        assert_eq!(on(&files), Some((9000 - 4000, Limit::ControlGroup)));
    }

    #[test]
    fn a_group_of_version_1_may_be_mounted_from_below_the_top() {
        let mounts = "31 30 0:27 /box /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu\n\
                      32 30 0:28 /box /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n";
        let files = [
            MACHINE,
            ("proc/self/mountinfo", mounts),
            ("proc/self/cgroup", "5:cpu:/box\n4:memory:/box/job\n0::/\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "9000\n"),
            ("sys/fs/cgroup/memory/job/memory.limit_in_bytes", "6000\n"),
            ("sys/fs/cgroup/memory/job/memory.usage_in_bytes", "3000\n"),
            (
                "sys/fs/cgroup/memory/job/memory.stat",
                "inactive_file 1\ntotal_inactive_file 2000\n",
            ),
        ];
        assert_eq!(on(&files), Some((6000 - 1000, Limit::ControlGroup)));
    }

    #[test]
    fn a_container_may_see_only_its_own_group() {
        for groups in ["0::/\n", "0::/not/mounted\n"] {
            let files = [
                MACHINE,
                MOUNTS_V2,
                ("proc/self/cgroup", groups),
                ("sys/fs/cgroup/memory.max", "9000\n"),
            ];
            assert_eq!(on(&files), Some((9000, Limit::ControlGroup)));
        }
    }
}
