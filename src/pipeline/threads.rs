//! Starts named threads, and turns a panic or a failed start into the run's failure.

use std::io;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::thread::{Builder, JoinHandle, Scope, ScopedJoinHandle};

use super::failure::{Failure, Result};
use super::shared::Shared;

/// A thread that is joined when this is dropped, also during a panic.
pub(super) struct Worker(Option<JoinHandle<()>>);

impl Worker {
    /// Runs `work` on a new thread. `cleanup` runs afterwards, even if `work` panics or the thread
    /// cannot start. It must release any thread that waits for this one.
    pub(super) fn spawn(
        name: &'static str,
        shared: &Arc<Shared>,
        work: impl FnOnce(&Shared) -> Result<()> + Send + 'static,
        cleanup: fn(&Shared),
    ) -> Self {
        let finish = move |shared: &Shared, result: Result<()>| {
            result.unwrap_or_else(|failure| shared.fail(failure));
            cleanup(shared);
        };
        let own = Arc::clone(shared);
        let run = move || finish(&own, catch_panic(name, || work(&own)));
        let spawned = Builder::new().name(name.into()).spawn(run);
        Self(spawned.map_err(|error| finish(shared, Err(cannot_start(name, &error)))).ok())
    }

    /// Lets the thread run on without being joined.
    pub(super) fn detach(&mut self) {
        self.0 = None;
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // The thread has caught its own panic, so this cannot fail.
        let _ = self.0.take().map(JoinHandle::join);
    }
}

/// A thread that borrows from its caller.
pub(super) struct ScopedWorker<'scope>(&'static str, ScopedJoinHandle<'scope, Result<()>>);

impl<'scope> ScopedWorker<'scope> {
    pub(super) fn spawn(
        name: &'static str,
        scope: &'scope Scope<'scope, '_>,
        work: impl FnOnce() -> Result<()> + Send + 'scope,
    ) -> Result<Self> {
        let spawned = Builder::new().name(name.into()).spawn_scoped(scope, work);
        spawned.map(|thread| Self(name, thread)).map_err(|error| cannot_start(name, &error))
    }

    pub(super) fn join(self) -> Result<()> {
        self.1.join().unwrap_or_else(|_| Err(panicked(self.0)))
    }
}

/// Runs `work`, and turns a panic into a failure, so that the caller can still close its files.
pub(super) fn catch_panic<T>(name: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
    panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(panicked(name)))
}

fn panicked(name: &str) -> Failure {
    Failure::new(format!("the {name} stopped early, because of a bug in tapline"))
}

fn cannot_start(name: &str, error: &io::Error) -> Failure {
    Failure::new(format!("cannot start the {name} thread: {error}"))
}
