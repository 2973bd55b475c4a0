//! Threads that take jobs from one queue, and whose results are collected in the order of the jobs.
//!
//! The thread that submits the jobs works too whenever it would otherwise wait, so n threads fill n cores.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::{panic, thread};

/// From so many threads on, results pile up too fast for the one that collects them to take jobs too.
const MANY_THREADS: usize = 16;

struct State<Job, Done> {
    /// Each with its number.
    waiting: VecDeque<(usize, Job)>,
    /// A place for the result of each job that has not been collected, and the worker that it came from.
    results: VecDeque<Option<(usize, Done)>>,
    collected: usize,
    is_closed: bool,
}

struct Shared<Job, Done> {
    state: Mutex<State<Job, Done>>,
    has_job: Condvar,
    has_result: Condvar,
}

impl<Job, Done> Shared<Job, Done> {
    fn lock(&self) -> MutexGuard<'_, State<Job, Done>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn deliver(&self, number: usize, worker: usize, done: Done) {
        let mut state = self.lock();
        let place = number - state.collected;
        state.results[place] = Some((worker, done));
        drop(state);
        self.has_result.notify_one();
    }

    fn next_job(&self) -> Option<(usize, Job)> {
        let state = self.has_job.wait_while(self.lock(), |state| state.waiting.is_empty() && !state.is_closed);
        state.unwrap_or_else(PoisonError::into_inner).waiting.pop_front()
    }
}

/// Closes the pool, so that no thread waits for one that has left, even by a panic.
struct Closer<'p, Job, Done>(&'p Shared<Job, Done>);

impl<Job, Done> Drop for Closer<'_, Job, Done> {
    fn drop(&mut self) {
        let mut state = self.0.lock();
        state.is_closed = true;
        state.waiting.clear();
        self.0.has_job.notify_all();
        self.0.has_result.notify_all();
    }
}

pub struct Pool<'p, Job, Done> {
    shared: &'p Shared<Job, Done>,
    own_worker: Option<&'p mut dyn FnMut(Job) -> Done>,
    outstanding: usize,
}

/// Runs `drive` with a pool of `threads` workers, each of which `start` makes, from its number, on its own thread.
/// A worker takes its jobs in their order.
pub fn with_pool<Job: Send, Done: Send, Work: FnMut(Job) -> Done, T>(
    threads: usize,
    start: impl Fn(usize) -> Work + Sync,
    drive: impl FnOnce(&mut Pool<Job, Done>) -> T,
) -> T {
    let state =
        Mutex::new(State { waiting: VecDeque::new(), results: VecDeque::new(), collected: 0, is_closed: false });
    let (shared, start) = (&Shared { state, has_job: Condvar::new(), has_result: Condvar::new() }, &start);
    thread::scope(|scope| {
        let closer = Closer(shared);
        let spawn = |worker| {
            let serve = move || {
                let (_closer, mut work) = (Closer(shared), start(worker));
                while let Some((number, job)) = shared.next_job() {
                    shared.deliver(number, worker, work(job));
                }
            };
            thread::Builder::new().name("dunlin-worker".to_owned()).stack_size(8 << 20).spawn_scoped(scope, serve).ok()
        };
        // Without some of the threads, the others do their share.
        let helpers: Vec<_> = (1..threads).map_while(spawn).collect();
        let mut own_worker = (helpers.len() + 1 < MANY_THREADS).then(|| start(0));
        let own_worker = own_worker.as_mut().map(|work| work as &mut dyn FnMut(Job) -> Done);
        let result = drive(&mut Pool { shared, own_worker, outstanding: 0 });
        drop(closer);
        // The scope alone does not wait until the system is rid of a thread, whose place a command may need next.
        helpers.into_iter().for_each(|helper| helper.join().unwrap_or_else(|cause| panic::resume_unwind(cause)));
        result
    })
}

impl<Job, Done> Pool<'_, Job, Done> {
    /// The number of jobs whose results have not been collected.
    pub fn outstanding(&self) -> usize {
        self.outstanding
    }

    pub fn submit(&mut self, job: Job) {
        let mut state = self.shared.lock();
        let number = state.collected + state.results.len();
        state.waiting.push_back((number, job));
        state.results.push_back(None);
        drop(state);
        self.outstanding += 1;
        self.shared.has_job.notify_one();
    }

    /// The oldest job's result and the number of its worker, unless none is outstanding or a worker has panicked.
    pub fn collect(&mut self) -> Option<(usize, Done)> {
        self.outstanding = self.outstanding.checked_sub(1)?;
        let mut state = self.shared.lock();
        loop {
            if let Some(result) = state.results.pop_front_if(|result| result.is_some()) {
                state.collected += 1;
                return result;
            }
            state = match self.own_worker.as_mut().and_then(|work| Some((work, state.waiting.pop_front()?))) {
                Some((work, (number, job))) => {
                    drop(state);
                    self.shared.deliver(number, 0, work(job));
                    self.shared.lock()
                }
                None if state.is_closed => return None,
                None => self.shared.has_result.wait(state).unwrap_or_else(PoisonError::into_inner),
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    #[test]
    #[should_panic = "a fault in a worker"]
    fn a_panic_in_a_worker_reaches_the_caller() {
        let has_started = Barrier::new(2);
        let work = |()| {
            has_started.wait();
            panic!("a fault in a worker")
        };
        with_pool(
            2,
            |_| work,
            |pool: &mut Pool<(), ()>| {
                pool.submit(());
                has_started.wait();
                pool.collect()
            },
        );
    }
}
