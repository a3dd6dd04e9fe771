//! Simulates a site whose controller has its own polling, timeout and retries, and whose faults
//! lie in behaviour and time. `installation` simulates the faults that damage bytes.
//!
//! `behaviour` lists the faults and habits, `controller` and `displays` simulate them, and `line`
//! turns what they send into a capture.

mod behaviour;
mod controller;
mod displays;
mod line;

use std::time::Duration;

use fastrand::Rng;

pub(crate) use behaviour::Behaviour;

use crate::wire::Chunks;
use behaviour::Plan;
use controller::Controller;
use displays::Displays;
use line::Line;

/// A simulated capture.
pub(crate) struct Site {
    pub(crate) chunks: Chunks,
    /// How many requests the behaviour has affected.
    pub(crate) affected: u64,
    /// What was drawn, for the message of a failed test.
    pub(crate) description: String,
}

impl Site {
    /// Draws a family, displays, a controller's habits and a tap, and runs them with this behaviour.
    pub(crate) fn simulate(behaviour: Behaviour, rng: &mut Rng) -> Self {
        let plan = Plan::draw(behaviour, rng);
        let (mut displays, mut line) = (Displays::new(&plan, rng.fork()), Line::default());
        let mut controller = Controller::new(&plan, rng.fork());
        controller.run(&mut displays, &mut line);
        let mut affected = displays.affected + controller.affected;
        if behaviour == Behaviour::SecondController {
            let period = plan.period.map(|period| period.mul_f64(0.55 + 0.35 * rng.f64()));
            let exchanges = plan.exchanges * 4 / 3;
            let second = Plan { period, exchanges, ..plan.clone() };
            let mut controller = Controller::new(&second, rng.fork());
            controller.now += Duration::from_millis(rng.u64(..1000));
            controller.run(&mut Displays::new(&second, rng.fork()), &mut line);
        }
        let (chunks, collisions) = line.capture(&plan, rng);
        if behaviour == Behaviour::SecondController {
            affected = collisions;
        }
        Self { chunks, affected, description: format!("{plan:?}") }
    }
}
