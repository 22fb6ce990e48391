//! The thread team, and the sort that shares one array among it, for ThreadSanitizer.
//!
//! With the argument `race` it races on purpose, which shows that the sanitizer is watching.
#![allow(dead_code)]

#[path = "../../src/error.rs"]
mod error;
#[path = "../../src/memory/mod.rs"]
mod memory;
#[path = "../../src/panic.rs"]
mod panic;
#[path = "../../src/linalg/kernel/sort.rs"]
mod sort;
#[path = "../../src/linalg/team.rs"]
mod team;

mod linalg {
    pub(crate) use crate::team;
}

use std::sync::Barrier;
use std::time::Duration;
use team::Team;

/// A hint, which the sort takes from its parent module.
fn prefetch<const SOON: bool>(_start: *const u8, _bytes: usize) {}

/// Each pass reads what other threads wrote in the last, from a stack frame that is soon gone.
fn hand_over(team: &Team) {
    let (mut values, mut space) = (Vec::from_iter(0..150), Vec::new());
    for pass in 0..300 {
        let (last, len) = (values.clone(), [150, 3, 64, 65, 1][pass % 5]);
        let items = values[..len].iter_mut().enumerate();
        let task = |(k, value): (usize, &mut usize), lent: &mut [f64]| {
            lent.fill(k as f64);
            std::thread::yield_now();
            *value = last[len - 1 - k] + lent[7] as usize;
        };
        team.for_each_with(usize::MAX, items, (&mut space, 8), task).unwrap();
        assert!((0..len).all(|k| values[k] == last[len - 1 - k] + k));
        if pass % 50 == 0 {
            // Long enough for the workers to go to sleep.
            std::thread::sleep(Duration::from_millis(2));
        }
    }
}

fn survive_panics(team: &Team) {
    for failing in 0..16 {
        let outcome = panic::contain(|| {
            team.for_each(usize::MAX, 0..16, |k| assert!(k != failing));
            Ok(())
        });
        assert!(outcome.is_err());
    }
}

fn sort_and_collect(team: &Team) {
    let (rows, len) = (97, 100_000);
    let row_of = |k: usize| (k * k % rows) as u32;
    let mut row = team.collect(len, row_of).unwrap();
    let col = team.collect(len, |k| k as u32).unwrap();
    let (order, [_, cols]) = sort::Order::by_row(team, rows, &mut row, &col).unwrap();
    let sorted = order.arrange(team, |k| (row_of(k), k)).unwrap();
    assert!(sorted.iter().map(|&(_, k)| k as u32).eq(cols));
    assert!(sorted.is_sorted_by(|a, b| a < b));
}

fn race() {
    static mut SHARED: usize = 0;
    let both = Barrier::new(2);
    Team::new(2).for_each(usize::MAX, 0..2, |k| {
        both.wait();
        // SAFETY: it is not safe, and the sanitizer must say so.
        unsafe { (&raw mut SHARED).write(k) };
    });
}

fn main() {
    if std::env::args().any(|argument| argument == "race") {
        return race();
    }
    std::thread::scope(|scope| {
        for threads in [2, 3, 7] {
            scope.spawn(move || {
                for job in [survive_panics, hand_over, sort_and_collect] {
                    let team = Team::new(threads);
                    assert_eq!(team.threads_for(usize::MAX), threads);
                    job(&team);
                }
            });
        }
    });
    println!("no races");
}
