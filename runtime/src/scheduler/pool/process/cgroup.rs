//! The CPU quota of this process's control group, and of the groups around it.
//!
//! `num_cpus` reads only the innermost group. `std` reads them all, but rounds down, so that a quota
//! of 1.9 cores would get one worker.

use std::fs::read_to_string;
use std::path::Path;

/// The tightest quota in cores, rounded up, if there is one. `root` is that of the file system.
pub(super) fn quota(root: &Path) -> Option<usize> {
    let groups = read_to_string(root.join("proc/self/cgroup")).ok()?;
    // The path of some other mount need not be text.
    let mounts = std::fs::read(root.join("proc/self/mountinfo")).ok()?;
    let mounts = String::from_utf8_lossy(&mounts);
    let tightest = |mount: Mount<'_>| {
        let inside = mount.find_group(&groups)?;
        let top = root.join(mount.point.trim_start_matches('/'));
        let quotas = inside
            .ancestors()
            .map(|group| mount.version.read(&top.join(group)));
        quotas.flatten().min()
    };
    mounts
        .lines()
        .filter_map(Mount::parse)
        .filter_map(tightest)
        .min()
}

#[derive(Clone, Copy)]
enum Version {
    One,
    Two,
}

impl Version {
    /// The quota of one group. "max" and -1 stand for none, and are no numbers here.
    fn read(self, group: &Path) -> Option<usize> {
        let read = |name| read_to_string(group.join(name)).ok();
        let text = match self {
            Self::One => read("cpu.cfs_quota_us")? + " " + &read("cpu.cfs_period_us")?,
            Self::Two => read("cpu.max")?,
        };
        let mut numbers = text.split_whitespace().map(|word| word.parse::<u64>().ok());
        let (quota, period) = (
            numbers.next()??,
            numbers.next()?.filter(|&period| period > 0)?,
        );
        quota.div_ceil(period).max(1).try_into().ok()
    }
}

/// A mounted hierarchy that may hold quotas.
struct Mount<'a> {
    version: Version,
    /// The group that appears at the mount point. In a container it is the container's own.
    top_group: &'a str,
    point: &'a str,
}

impl<'a> Mount<'a> {
    /// Reads a line of `mountinfo`.
    fn parse(line: &'a str) -> Option<Self> {
        let (place, system) = line.split_once(" - ")?;
        let (mut place, mut system) = (place.split(' '), system.split(' '));
        let version = match (system.next()?, system.nth(1)?) {
            ("cgroup2", _) => Version::Two,
            ("cgroup", options) if lists_cpu(options) => Version::One,
            _ => return None,
        };
        Some(Self {
            version,
            top_group: place.nth(3)?,
            point: place.next()?,
        })
    }

    /// The way from the mount point to the process's group, given its `cgroup` file.
    fn find_group<'b>(&self, groups: &'b str) -> Option<&'b Path> {
        groups.lines().find_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            let is_here = match self.version {
                Version::One => lists_cpu(controllers),
                Version::Two => controllers.is_empty(),
            };
            let inside = Path::new(group).strip_prefix(self.top_group).ok()?;
            // A group outside the process's namespace is shown as a path upwards.
            (is_here && !inside.starts_with("..")).then_some(inside)
        })
    }
}

fn lists_cpu(list: &str) -> bool {
    list.split(',').any(|name| name == "cpu")
}

#[cfg(all(test, not(workspan_loom)))]
mod tests {
    use std::fs;

    const V2: &str = "30 23 0:26 / /cg rw shared:4 - cgroup2 cgroup2 rw\n";
    const V1: &str = "\
        33 32 0:30 / /cg/cpuset rw - cgroup cgroup rw,cpuset\n\
        34 32 0:31 / /cg/cpu rw - cgroup cgroup rw,cpu,cpuacct\n\
        42 32 0:39 / /cg/unified rw - cgroup2 cgroup2 rw\n";

    fn quota(mounts: &str, groups: &str, files: &[(&str, &str)]) -> Option<usize> {
        let name = format!(
            "workspan-cgroup-{}-{}",
            std::process::id(),
            fastrand::u64(..)
        );
        let root = std::env::temp_dir().join(name);
        let own = [
            ("proc/self/mountinfo", mounts),
            ("proc/self/cgroup", groups),
        ];
        for (path, text) in own.iter().chain(files) {
            let path = root.join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        let quota = super::quota(&root);
        fs::remove_dir_all(root).unwrap();
        quota
    }

    #[test]
    fn the_tightest_group_of_version_2_counts_and_is_rounded_up() {
        let with = |outer, inner| {
            let files = [("cg/a/cpu.max", outer), ("cg/a/b/c/cpu.max", inner)];
            quota(V2, "0::/a/b/c\n", &files)
        };
        assert_eq!(with("250000 100000\n", "max 100000\n"), Some(3));
        assert_eq!(with("200000 100000\n", "800000 100000\n"), Some(2));
        assert_eq!(with("800000 100000\n", "1000 100000\n"), Some(1));
        assert_eq!(with("max 100000\n", "max 100000\n"), None);
        assert_eq!(with("100000 0\n", "nonsense"), None);
    }

    #[test]
    fn a_parent_of_version_1_counts_beside_an_empty_hierarchy_of_version_2() {
        let files = [
            ("cg/cpu/a/cpu.cfs_quota_us", "150000\n"),
            ("cg/cpu/a/cpu.cfs_period_us", "50000\n"),
            ("cg/cpu/a/b/cpu.cfs_quota_us", "-1\n"),
            ("cg/cpu/a/b/cpu.cfs_period_us", "100000\n"),
        ];
        let groups = "3:cpuset:/other\n2:cpu,cpuacct:/a/b\n0::/\n";
        assert_eq!(quota(V1, groups, &files), Some(3));
    }

    #[test]
    fn a_container_sees_its_own_group_at_the_mount_point() {
        let mounts = "30 23 0:26 /pod/box /cg rw - cgroup2 cgroup2 rw\n";
        let files = [("cg/cpu.max", "400000 100000\n")];
        assert_eq!(quota(mounts, "0::/pod/box/job\n", &files), Some(4));
        assert_eq!(quota(mounts, "0::/elsewhere\n", &files), None);
        assert_eq!(quota(V2, "0::/../elsewhere\n", &files), None);
        assert_eq!(quota("", "", &files), None);
    }
}
