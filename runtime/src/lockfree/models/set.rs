//! The races between neighbours in the list.

use super::model;
use crate::base::harness::spawn;
use crate::lockfree::OrderedSet;

fn odd() -> OrderedSet<u32> {
    let set = OrderedSet::new();
    for value in [1, 3, 5] {
        set.insert(value).unwrap();
    }
    set
}

#[test]
fn an_insertion_behind_a_removal_is_kept() {
    model(4, odd, |set| {
        let other = spawn(set, |set| set.insert(4));
        assert!(set.remove(&3));
        assert_eq!(other.join().unwrap(), Ok(()));
        assert!(set.iter().eq([1, 4, 5]));
    });
}

#[test]
fn neighbours_are_both_removed() {
    model(4, odd, |set| {
        let other = spawn(set, |set| set.remove(&1));
        assert!(set.remove(&3) && !set.contains(&3));
        assert!(other.join().unwrap());
        assert!(set.iter().eq([5]));
    });
}

#[test]
fn one_of_two_equal_insertions_wins() {
    model(4, odd, |set| {
        let other = spawn(set, |set| set.insert(2));
        assert_ne!(set.insert(2), other.join().unwrap());
        assert!(set.iter().eq([1, 2, 3, 5]));
    });
}

#[test]
fn one_of_two_equal_removals_wins() {
    model(4, odd, |set| {
        let other = spawn(set, |set| set.remove(&3));
        let is_ours = set.remove(&3);
        assert!(!set.contains(&3));
        assert_ne!(is_ours, other.join().unwrap());
        assert!(set.iter().eq([1, 5]));
    });
}

#[test]
fn a_reader_walks_through_removed_nodes() {
    model(3, odd, |set| {
        let reader = spawn(set, |set| set.contains(&5));
        assert!(set.remove(&1) && set.remove(&3));
        assert!(reader.join().unwrap());
    });
}

#[test]
fn a_set_that_always_holds_a_value_is_never_empty() {
    model(3, OrderedSet::new, |set| {
        assert!(set.insert(2).is_ok() && set.insert(3).is_ok());
        let observer = spawn(set, OrderedSet::is_empty);
        // The first node is marked with a value behind it, and then the last with one before it.
        assert!(set.remove(&2) && set.insert(1).is_ok() && set.remove(&3));
        assert!(!observer.join().unwrap());
    });
}
