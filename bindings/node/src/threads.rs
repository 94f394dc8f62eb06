//! Threads for jobs. A job may never end, so none waits for another's thread, or takes one of libuv's.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// How long a thread waits for more work. Starting one costs more than a short job.
const LINGER: Duration = Duration::from_secs(1);
/// A main thread's, since a job may compile.
const STACK_SIZE: usize = 8 << 20;

type Task = Box<dyn FnOnce() + Send>;

struct Pool {
    /// Never more than there are idle threads.
    tasks: VecDeque<Task>,
    idle: usize,
}

static POOL: Mutex<Pool> = Mutex::new(Pool { tasks: VecDeque::new(), idle: 0 });
static TASK_ADDED: Condvar = Condvar::new();

fn pool() -> MutexGuard<'static, Pool> {
    POOL.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts `task` at once, on an idle thread or a new one.
pub(crate) fn spawn(task: Task) -> std::io::Result<()> {
    let mut pool = pool();
    if pool.tasks.len() < pool.idle {
        pool.tasks.push_back(task);
        drop(pool);
        TASK_ADDED.notify_one();
        return Ok(());
    }
    drop(pool);
    let thread = std::thread::Builder::new().name("flux-vm".into()).stack_size(STACK_SIZE);
    let work = || {
        task();
        while let Some(task) = next_task() {
            task();
        }
    };
    thread.spawn(work).map(drop)
}

fn next_task() -> Option<Task> {
    let mut pool = pool();
    pool.idle += 1;
    let waited = TASK_ADDED.wait_timeout_while(pool, LINGER, |pool| pool.tasks.is_empty());
    let (mut pool, _) = waited.unwrap_or_else(PoisonError::into_inner);
    pool.idle -= 1;
    pool.tasks.pop_front()
}
