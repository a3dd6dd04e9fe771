//! Saves the display's settings, reads them back after a case, and restores them at the end.

use std::time::Duration;

use super::link::{Link, MAX_SILENCE};
use super::target::Target;
use crate::protocol::fuzz::{Defect, Setting, holds};
use crate::protocol::{Address, Message};
use crate::wire::Time;

/// How often a request is sent, since a busy display refuses what it would otherwise accept.
const TRIES: usize = 3;

/// The settings that have not been read yet, each with its place in the profile's list.
pub(super) type Unread = std::iter::Enumerate<std::vec::IntoIter<Setting>>;

/// A setting that this display has, and its value before the cases.
pub(super) struct Saved {
    pub(super) setting: Setting,
    /// Its place in the profile's list.
    index: usize,
    value: Vec<u8>,
    read_at: Time,
}

impl Saved {
    /// Whether a request with this defect could change it by mistake.
    pub(super) fn is_at_risk(&self, request: &[u8], defect: Defect) -> bool {
        self.setting.code.is_some_and(|code| holds(request, code) != (defect == Defect::PastEnd))
    }
}

/// Adds the settings in `unread` that the display has to `saved`. If the display goes down, the rest
/// stay in `unread`.
pub(super) fn save(link: &mut Link<'_, '_>, unread: &mut Unread, saved: &mut Vec<Saved>) {
    let mut unsupported = Vec::new();
    for (index, setting) in unread {
        let is_known = saved.iter().any(|it| it.setting.name == setting.name);
        if is_known || unsupported.contains(&setting.query) {
            continue;
        }
        match ask(link, &setting.query).map(|reply| (setting.read)(&reply)) {
            Some(Some(value)) => {
                saved.push(Saved { setting, index, value, read_at: link.session.now() })
            }
            Some(None) => {}
            None if !link.is_up(MAX_SILENCE) => break,
            None => unsupported.push(setting.query),
        }
    }
}

/// Returns the names of the settings that do not have their first values again.
pub(super) fn restore(link: &mut Link<'_, '_>, saved: &[Saved]) -> Vec<&'static str> {
    let mut is_down = false;
    let mut is_restored = |Saved { setting, value, read_at, .. }: &Saved| {
        let is_first_value = |link: &mut _| read(link, setting).as_ref() == Some(value);
        is_down = is_down || !link.is_up(MAX_SILENCE);
        !is_down
            && match setting.code {
                Some(_) if is_first_value(link) => true,
                Some(_) => write(link, setting, value) && is_first_value(link),
                None => {
                    ask(link, &(setting.write)(value, link.session.now().since(*read_at))).is_some()
                }
            }
    };
    saved.iter().filter(|it| !is_restored(it)).map(|it| it.setting.name).collect()
}

pub(super) fn read(link: &mut Link<'_, '_>, setting: &Setting) -> Option<Vec<u8>> {
    (setting.read)(&ask(link, &setting.query)?)
}

pub(super) fn write(link: &mut Link<'_, '_>, setting: &Setting, value: &[u8]) -> bool {
    ask(link, &(setting.write)(value, Duration::ZERO)).is_some()
}

/// Whether it is the display under test that answers for `other`, and not a neighbour: then a value
/// that is read from `other` follows the display's own. `None` if no setting can be read.
pub(super) fn answers_for(
    link: &mut Link<'_, '_>,
    target: Target,
    saved: &[Saved],
    other: Address,
) -> Option<bool> {
    let own = saved.first()?;
    let others = target.profile().settings(other, &target.overrides).swap_remove(own.index);
    let follows = |digits: &[u8; 2]| {
        let value = [&vec![b'0'; own.value.len().saturating_sub(2)][..], digits].concat();
        write(link, &own.setting, &value) && read(link, &others) == Some(value)
    };
    Some([b"10", b"11"].into_iter().all(follows))
}

/// Sends valid requests, and returns the reply to the last if all are accepted.
fn ask(link: &mut Link<'_, '_>, requests: &[Message]) -> Option<Vec<u8>> {
    for attempt in 0..TRIES {
        if attempt > 0 && !link.is_up(MAX_SILENCE) {
            break;
        }
        let reply = requests.iter().try_fold(Vec::new(), |_, request| {
            let reply = link.query(request);
            (!request.expects_reply || link.accepts(request, &reply)).then_some(reply)
        });
        if reply.is_some() {
            return reply;
        }
    }
    None
}
