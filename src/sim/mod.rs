//! Simulated installations and the fault injector. Time is virtual, and there is no I/O.

pub(crate) mod fault;
pub(crate) mod installation;
#[cfg(test)]
pub(crate) mod site;
