//! Groups connections into links. A controller that reconnects for each command has one link to its
//! display, which is named after the first connection.
//!
//! Connections that are in use at the same time stay apart, since their bytes could interleave.

use std::collections::HashMap;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use crate::capture::Options;
use crate::wire::{Chunk, Direction, Time};

/// A connection that has waited this long for a reply may have been abandoned without a FIN.
const ABANDONED_AFTER: Duration = Duration::from_secs(1);
/// Bounds memory and time. Further connections are links of their own.
const MAX_ROUTES: usize = 32_768;
const MAX_LINKS_PER_ROUTE: usize = 16;

/// What stays the same when a controller reconnects: everything but its own port.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Route {
    host: IpAddr,
    device: SocketAddr,
    is_tcp: bool,
}

/// One connection, and the link that its data goes to.
pub(super) struct Connection {
    route: Route,
    /// `host:port-device:port`
    pub(super) name: String,
    host_port: u16,
    /// An index into the route's links. `None` if the connection is a link of its own.
    link: Option<usize>,
    has_data: bool,
}

impl Connection {
    pub(super) fn new(host: SocketAddr, device: SocketAddr, is_tcp: bool) -> Self {
        let route = Route { host: host.ip(), device, is_tcp };
        let name = format!("{host}-{device}");
        Self { route, name, host_port: host.port(), link: None, has_data: false }
    }
}

struct Link {
    name: String,
    /// The host's port in the connection that used this link last.
    user: u16,
    /// That connection is open, and has had no reply since it last sent.
    is_waiting: bool,
    last_used: Option<Time>,
}

impl Link {
    fn is_free(&self, now: Option<Time>) -> bool {
        let idle = now.zip(self.last_used).map(|(now, then)| now.since(then));
        !self.is_waiting || idle >= Some(ABANDONED_AFTER)
    }
}

#[derive(Default)]
pub(super) struct Links(HashMap<Route, Vec<Link>>);

impl Links {
    /// Whether an earlier connection between the same two ends carried serial data.
    pub(super) fn has_route_of(&self, connection: &Connection) -> bool {
        self.0.contains_key(&connection.route)
    }

    /// The name of the link that this chunk of the connection belongs to.
    pub(super) fn name_for<'a>(
        &'a mut self,
        connection: &'a mut Connection,
        chunk: &Chunk<'_>,
        options: &Options,
    ) -> &'a str {
        if self.0.len() >= MAX_ROUTES && !self.has_route_of(connection) {
            return &connection.name;
        }
        let links = self.0.entry(connection.route).or_default();
        let is_request = chunk.direction == Direction::Host;
        if !connection.has_data {
            connection.has_data = true;
            connection.link = join(links, connection, chunk.time, options);
        } else if is_request
            && let Some(link) = connection.link.map(|index| &links[index])
            && link.user != connection.host_port
            && link.name != connection.name
        {
            log::debug!("{} leaves link {}: both are in use", connection.name, link.name);
            connection.link = None;
        }
        let Some(index) = connection.link else { return &connection.name };
        let link = &mut links[index];
        if is_request {
            link.user = connection.host_port;
        }
        (link.is_waiting, link.last_used) = (is_request, chunk.time);
        &link.name
    }

    /// Notes a FIN or a RST, after which another connection may take the link.
    pub(super) fn release(&mut self, connection: &Connection) {
        if let Some((links, index)) = self.0.get_mut(&connection.route).zip(connection.link)
            && links[index].user == connection.host_port
        {
            links[index].is_waiting = false;
        }
    }
}

/// Finds a free link for a new connection, or adds one.
fn join(
    links: &mut Vec<Link>,
    connection: &Connection,
    now: Option<Time>,
    options: &Options,
) -> Option<usize> {
    let Connection { name, host_port, .. } = connection;
    // The host may use a port again.
    let same_name = links.iter().position(|link| link.name == *name);
    let Some(index) = same_name.or_else(|| links.iter().position(|link| link.is_free(now))) else {
        return (links.len() < MAX_LINKS_PER_ROUTE).then(|| {
            let (name, user) = (name.clone(), *host_port);
            links.push(Link { name, user, is_waiting: false, last_used: now });
            links.len() - 1
        });
    };
    let link = &mut links[index];
    // `--link` can also name one later connection.
    if options.selects_link(name) && !options.selects_link(&link.name) {
        return None;
    }
    log::debug!("{name} continues link {}: the same controller has reconnected", link.name);
    link.user = *host_port;
    Some(index)
}
