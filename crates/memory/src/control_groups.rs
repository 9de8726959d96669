//! Control groups, by which containers and batch systems limit memory. Each group is bound by all those above it.

use std::fs::read_to_string;
use std::path::Path;

use crate::limits::number;

/// The names that one version of control groups uses.
struct Version {
    file_system: &'static str,
    /// Version 1 has a tree of groups for each controller, and version 2 one tree that names none.
    controller: Option<&'static str>,
    limit: &'static str,
    usage: &'static str,
    /// The lines of `memory.stat` that count towards the usage, but that the kernel frees on demand.
    caches: &'static [&'static str],
}

const VERSIONS: [Version; 2] = [
    Version {
        file_system: "cgroup",
        controller: Some("memory"),
        limit: "memory.limit_in_bytes",
        usage: "memory.usage_in_bytes",
        caches: &["total_inactive_file ", "total_active_file "],
    },
    Version {
        file_system: "cgroup2",
        controller: None,
        limit: "memory.max",
        usage: "memory.current",
        caches: &["inactive_file ", "active_file ", "slab_reclaimable "],
    },
];

/// The least room, in bytes, in the groups that hold this process. `proc` and `sys` lie in `root`.
pub(crate) fn room(root: &Path) -> Option<u64> {
    let groups = read_to_string(root.join("proc/self/cgroup")).ok()?;
    let mounts = read_to_string(root.join("proc/self/mountinfo")).ok()?;
    let least_room = |version: &Version| {
        let group = groups.lines().find_map(|line| version.group(line))?;
        let (top, folder) = mounts.lines().find_map(|line| version.mount(line))?;
        let folder = root.join(folder.trim_start_matches('/'));
        let below_top = Path::new(group).strip_prefix(top).unwrap_or(Path::new(""));
        let room = |group| version.room(&folder.join(group));
        below_top.ancestors().filter_map(room).min()
    };
    VERSIONS.iter().filter_map(least_room).min()
}

impl Version {
    /// The group of the process, from a line such as `4:memory:/job/step`.
    fn group<'a>(&self, line: &'a str) -> Option<&'a str> {
        let (_, rest) = line.split_once(':')?;
        let (controllers, group) = rest.split_once(':')?;
        lists(controllers, self.controller.unwrap_or("")).then_some(group)
    }

    /// The topmost group that is mounted and its folder, from a line such as
    /// `36 32 0:33 /job /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory`.
    fn mount<'a>(&self, line: &'a str) -> Option<(&'a str, &'a str)> {
        let (place, kind) = line.split_once(" - ")?;
        let mut kind = kind.split(' ');
        let file_system = kind.next()?;
        let options = kind.nth(1)?;
        if file_system != self.file_system || self.controller.is_some_and(|c| !lists(options, c)) {
            return None;
        }
        let mut place = place.split(' ').skip(3);
        place.next().zip(place.next())
    }

    /// The limit of the group in this folder, less what its processes hold. `None` if it has no limit.
    fn room(&self, folder: &Path) -> Option<u64> {
        let read = |name| read_to_string(folder.join(name)).unwrap_or_default();
        let limit = number(&read(self.limit), "")?;
        let usage = number(&read(self.usage), "").unwrap_or(0);
        let statistics = read("memory.stat");
        let caches = (self.caches.iter()).filter_map(|key| number(&statistics, key));
        Some(limit.saturating_sub(caches.fold(usage, u64::saturating_sub)))
    }
}

fn lists(with_commas: &str, name: &str) -> bool {
    with_commas.split(',').any(|item| item == name)
}
