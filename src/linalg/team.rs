//! Worker threads that live only as long as one call.
//!
//! An iteration hands work over a dozen times in as little as 100 µs, so workers spin briefly
//! before they sleep, and the caller never waits for one that has not woken.

use crate::error::Result;
use crate::memory;
use bytemuck::Pod;
use std::any::Any;
use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError, RwLock, TryLockError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// Multiply-adds that repay a hand-off to workers that are running.
const WORTH_SHARING: usize = 400_000;
/// Multiply-adds done alone before the first thread is spawned, so small problems never pay for one.
const WORTH_SPAWNING: usize = 30_000_000;
/// More than malloc ever serves from memory that it has already mapped.
const ROOM_TO_START: usize = 33 << 20;
const SPIN: Duration = Duration::from_micros(300);

/// The items that one hand-off holds, and so the most threads that work at once.
const BATCH: usize = 64;

/// Is given the number of the thread that runs it; the caller's is 0.
type Job<'a> = &'a (dyn Fn(usize) + Sync);

#[derive(Default)]
struct Shared {
    /// A worker holds the read lock for as long as it runs the job.
    job: RwLock<Option<Job<'static>>>,
    epoch: AtomicUsize,
    started: AtomicUsize,
    dismissed: AtomicBool,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

pub(crate) struct Team {
    threads: Cell<usize>,
    work_seen: Cell<usize>,
    workers: RefCell<Vec<JoinHandle<()>>>,
    shared: Arc<Shared>,
}

impl Team {
    /// Up to `threads` threads, the caller's included; 0 means the cores available.
    pub(crate) fn new(threads: usize) -> Self {
        Self {
            threads: Cell::new(threads),
            work_seen: Cell::new(0),
            workers: RefCell::default(),
            shared: Arc::default(),
        }
    }

    /// How many threads a job of `work` multiply-adds would get.
    pub(crate) fn threads_for(&self, work: usize) -> usize {
        if work < WORTH_SHARING {
            return 1;
        }
        self.work_seen.set(self.work_seen.get().saturating_add(work));
        if self.work_seen.get() < WORTH_SPAWNING {
            return 1;
        }
        if self.threads.get() == 0 {
            self.threads.set(thread::available_parallelism().map_or(1, usize::from));
        }
        self.threads.get()
    }

    /// Runs `task` on every item, in no set order. `work` estimates the multiply-adds in all.
    ///
    /// Each thread starts on its own share, so that it finds in its cache what it wrote in the last
    /// pass. Then it helps with the others' from their far ends.
    pub(crate) fn for_each<I>(&self, work: usize, items: I, task: impl Fn(I::Item) + Sync)
    where
        I: Iterator<Item: Send>,
    {
        self.share(self.threads_among(work, &items), items, &task);
    }

    /// Like [`Self::for_each`], and lends each task `len` doubles out of `space`, which may grow.
    pub(crate) fn for_each_with<I>(
        &self,
        work: usize,
        items: I,
        (space, len): (&mut Vec<f64>, usize),
        task: impl Fn(I::Item, &mut [f64]) + Sync,
    ) -> Result<()>
    where
        I: Iterator<Item: Send>,
    {
        let threads = self.threads_among(work, &items);
        let space = if len == 0 { &mut [] } else { memory::aligned(space, threads * len)? };
        let free = Mutex::new(space.chunks_mut(len.max(1)).collect::<Vec<_>>());
        let free = || free.lock().unwrap_or_else(PoisonError::into_inner);
        self.share(threads, items, &|item| {
            let lent = if len == 0 { &mut [] } else { free().pop().unwrap_or_default() };
            task(item, lent);
            if len > 0 {
                free().push(lent);
            }
        });
        Ok(())
    }

    /// No more tasks than this run at once.
    fn threads_among(&self, work: usize, items: &impl Iterator) -> usize {
        self.threads_for(work).min(items.size_hint().1.unwrap_or(BATCH)).clamp(1, BATCH)
    }

    /// Tasks are called by reference, so that each is compiled once.
    #[inline(never)]
    fn share<I: Iterator<Item: Send>>(
        &self,
        threads: usize,
        mut items: I,
        task: &(dyn Fn(I::Item) + Sync),
    ) {
        while let Some(first) = items.next() {
            if threads <= 1 {
                task(first);
            } else {
                self.share_batch(threads, first, &mut items, task);
            }
        }
    }

    fn share_batch<Item: Send>(
        &self,
        threads: usize,
        first: Item,
        rest: &mut dyn Iterator<Item = Item>,
        task: &(dyn Fn(Item) + Sync),
    ) {
        let (mut batch, mut len, mut next) = ([const { Mutex::new(None) }; BATCH], 0, Some(first));
        while next.is_some() {
            (batch[len], len) = (Mutex::new(next), len + 1);
            next = if len < BATCH { rest.next() } else { None };
        }
        self.divide(threads, len, &|place| {
            let item = batch[place].lock().unwrap_or_else(PoisonError::into_inner).take();
            item.map(task).is_some()
        });
    }

    /// `run` does the item at a place below `len`, or says that another thread has taken it.
    fn divide(&self, threads: usize, len: usize, run: &(dyn Fn(usize) -> bool + Sync)) {
        self.hire(threads - 1);
        let threads = self.workers.borrow().len() + 1;
        let edge = |thread: usize| (thread * len).div_ceil(threads);
        let share = |thread: usize| edge(thread)..edge(thread + 1);
        self.broadcast(&|thread| {
            share(thread).all(run);
            for other in (thread + 1..threads).chain(0..thread) {
                share(other).rev().all(run);
            }
        });
    }

    /// `len` zeros, written by all threads. `calloc` would clear them on one, or else leave the pages
    /// to a pass in which every thread may fault on the same huge page, and each clear it.
    pub(crate) fn zeros<T: Pod + Send>(&self, len: usize) -> Result<Vec<T>> {
        if self.threads_for(len) > 1 {
            self.collect(len, |_| T::zeroed())
        } else {
            memory::zeros(len)
        }
    }

    /// `value` of each number below `len`.
    pub(crate) fn collect<T: Send>(
        &self,
        len: usize,
        value: impl Fn(usize) -> T + Sync,
    ) -> Result<Vec<T>> {
        self.collect_runs(len, |run| run.map(&value))
    }

    /// The `len` values that `values_of` gives for runs of their numbers. Unlike [`Self::collect`],
    /// it can read slices without a bounds check for each value.
    pub(crate) fn collect_runs<T: Send, I: Iterator<Item = T>>(
        &self,
        len: usize,
        values_of: impl Fn(Range<usize>) -> I + Sync,
    ) -> Result<Vec<T>> {
        let (mut values, run_len) = (memory::with_capacity(len)?, run_len(len));
        let runs = values.spare_capacity_mut()[..len].chunks_mut(run_len).enumerate();
        self.for_each(10 * len, runs, |(run, places)| {
            let given = values_of(run * run_len..run * run_len + places.len());
            let written = places.iter_mut().zip(given).map(|(place, value)| place.write(value));
            assert_eq!(written.fold(0, |count, _| count + 1), places.len());
        });
        // SAFETY: the runs cover `0..len`, and `for_each` returns only if it has filled them all.
        unsafe { values.set_len(len) };
        Ok(values)
    }

    /// `task` of each of at most 64 runs of `values`, given where the run starts.
    pub(crate) fn map_runs<T: Sync>(
        &self,
        values: &[T],
        task: impl Fn(usize, &[T]) -> f64 + Sync,
    ) -> Vec<f64> {
        let len = run_len(values.len());
        let mut results = vec![0.0; values.len().div_ceil(len)];
        self.for_each(
            4 * values.len(),
            values.chunks(len).enumerate().zip(&mut results),
            |((run, values), result)| *result = task(run * len, values),
        );
        results
    }

    fn hire(&self, wanted: usize) {
        let mut workers = self.workers.borrow_mut();
        while workers.len() < wanted {
            let (shared, quiet) = (Arc::clone(&self.shared), crate::panic::is_quiet());
            // A thread that gets its stack, but then no memory to start with, aborts the process.
            let room = memory::with_capacity::<u8>(ROOM_TO_START).map(std::hint::black_box).is_ok();
            let number = workers.len() + 1;
            let serve = move || {
                crate::panic::set_quiet(quiet);
                shared.serve(number);
            };
            match room.then(|| thread::Builder::new().spawn(serve)) {
                Some(Ok(worker)) => workers.push(worker),
                _ => return self.threads.set(workers.len() + 1),
            }
            while self.shared.started.load(Ordering::Acquire) < workers.len() {
                pause();
            }
        }
    }

    fn broadcast(&self, job: Job<'_>) {
        // SAFETY: the second `post` removes the reference, and waits for every worker that holds
        // it, before this function returns. `run` does not unwind.
        self.shared.post(Some(unsafe { std::mem::transmute::<Job<'_>, Job<'static>>(job) }));
        self.wake();
        self.shared.run(job, 0);
        self.shared.post(None);
        let panicked = self.shared.panic.lock().unwrap_or_else(PoisonError::into_inner).take();
        if let Some(payload) = panicked {
            panic::resume_unwind(payload);
        }
    }

    fn wake(&self) {
        self.shared.epoch.fetch_add(1, Ordering::Release);
        self.workers.borrow().iter().for_each(|worker| worker.thread().unpark());
    }
}

impl Drop for Team {
    fn drop(&mut self) {
        self.shared.dismissed.store(true, Ordering::Release);
        self.wake();
        for worker in self.workers.take() {
            // A worker catches the panics of its jobs, so there is nothing to report.
            let _ = worker.join();
        }
    }
}

impl Shared {
    fn post(&self, job: Option<Job<'static>>) {
        let since = Instant::now();
        let mut slot = loop {
            match self.job.try_write() {
                Ok(slot) => break slot,
                Err(TryLockError::WouldBlock) if since.elapsed() < 10 * SPIN => pause(),
                Err(_) => break self.job.write().unwrap_or_else(PoisonError::into_inner),
            }
        };
        *slot = job;
    }

    fn run(&self, job: Job<'_>, thread: usize) {
        if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(|| job(thread))) {
            *self.panic.lock().unwrap_or_else(PoisonError::into_inner) = Some(payload);
        }
    }

    fn serve(&self, number: usize) {
        self.started.fetch_add(1, Ordering::Release);
        let mut seen = 0;
        loop {
            let idle = Instant::now();
            while self.epoch.load(Ordering::Acquire) == seen {
                if idle.elapsed() < SPIN { pause() } else { thread::park() }
            }
            seen = self.epoch.load(Ordering::Acquire);
            if self.dismissed.load(Ordering::Acquire) {
                return;
            }
            let slot = self.job.read().unwrap_or_else(PoisonError::into_inner);
            if let Some(job) = *slot {
                self.run(job, number);
            }
        }
    }
}

fn run_len(len: usize) -> usize {
    len.div_ceil(64).max(1 << 15)
}

/// Yields as well, in case the thread being waited for shares this core.
fn pause() {
    (0..16).for_each(|_| std::hint::spin_loop());
    thread::yield_now();
}

/// Consecutive pieces of `values` with the given lengths.
pub(crate) fn pieces<T>(
    mut values: &mut [T],
    lengths: impl Iterator<Item = usize>,
) -> impl Iterator<Item = &mut [T]> {
    lengths.map(move |len| values.split_off_mut(..len.min(values.len())).unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_item_runs_once_with_scratch_of_its_own() {
        for threads in [1, 2, 3, 7] {
            let (team, mut space) = (Team::new(threads), Vec::new());
            for len in [0, 1, 2, 5, BATCH, BATCH + 1, 3 * BATCH + 9] {
                let mut runs = vec![0; len];
                let items = runs.iter_mut().enumerate();
                team.for_each_with(usize::MAX, items, (&mut space, 16), |(item, runs), lent| {
                    lent.fill(item as f64);
                    thread::yield_now();
                    assert_eq!(lent, [item as f64; 16]);
                    *runs += 1;
                })
                .unwrap();
                assert_eq!(runs, vec![1; len], "{threads} threads");
            }
            assert_eq!(team.workers.borrow().len(), threads - 1);
        }
    }
}
