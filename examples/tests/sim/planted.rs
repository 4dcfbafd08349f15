//! Every planted bug is found, and its mended twin passes.

use crate::bugs::{BUGS, Version};

#[test]
fn each_bug_is_found_within_a_thousand_seeds() {
    for bug in BUGS {
        let Err(failure) = bug.search(Version::Buggy, 0, 1000) else {
            panic!("{} is not found", bug.name);
        };
        assert_eq!(failure.kind(), bug.kind, "{}: {failure}", bug.name);
    }
}

#[test]
fn each_mended_twin_passes_those_seeds() {
    for bug in BUGS {
        if let Err(failure) = bug.search(Version::Mended, 0, 1000) {
            panic!("{}: {failure}", bug.name);
        }
    }
}
