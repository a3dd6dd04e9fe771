//! Tests of [`Port`] over loopback TCP, ptys and a simulated adapter.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};

use super::*;
use crate::port::simulated::SimulatedAdapter;

const READ_TIMEOUT: Duration = Duration::from_millis(20);

fn open(address: &str, role: Role) -> Port {
    Port::open(&address.parse().unwrap(), LineSettings::default(), role, PortOptions::default())
        .unwrap()
}

/// The bytes and events of the next read, as text.
fn next(port: &Port) -> String {
    let (start, mut received) = (Instant::now(), Chunks::default());
    while received.is_empty() {
        assert!(start.elapsed().as_secs() < 60, "the port stayed silent");
        port.read(READ_TIMEOUT, Direction::Host, &mut received);
    }
    let text = |chunk: Chunk<'_>| match chunk.content {
        Content::Bytes(bytes) => bytes.escape_ascii().to_string(),
        Content::Event(event) => format!("{event:?}"),
    };
    received.iter().map(text).collect()
}

fn connect_to(port: &Port) -> TcpStream {
    let Address::Listen(local) = port.address() else { panic!("not a listener") };
    TcpStream::connect(local).unwrap()
}

#[test]
fn a_listener_serves_one_peer_after_another() {
    let port = open("listen://0", Role::Transmit);
    assert_eq!(port.write(b"x").unwrap_err().kind(), ErrorKind::NotConnected);
    connect_to(&port).write_all(b"one").unwrap();
    assert_eq!([next(&port), next(&port)], ["one", "Disconnected"]);
    connect_to(&port).write_all(b"two").unwrap();
    assert_eq!([next(&port), next(&port)], ["Reconnected", "two"]);
}

#[test]
fn a_peer_that_has_finished_sending_still_gets_its_reply() {
    let port = open("listen://0", Role::Transmit);
    let mut peer = connect_to(&port);
    peer.shutdown(Shutdown::Write).unwrap();
    assert_eq!(next(&port), "Disconnected");
    port.write(b"reply").unwrap();
    let mut reply = [0; 5];
    peer.read_exact(&mut reply).unwrap();
    assert_eq!(&reply, b"reply");
}

#[test]
fn a_port_that_listens_refuses_to_write() {
    let adapter = SimulatedAdapter::default();
    assert!(adapter.port(Role::Listen).write(b"x").is_err());
    adapter.port(Role::Transmit).write(b"y").unwrap();
    assert_eq!(adapter.written(), b"y");
}

#[test]
fn an_adapter_that_is_plugged_back_in_gets_its_settings_again() {
    let sender: LineSettings = "19200 8E1".parse().unwrap();
    let adapter = SimulatedAdapter::repeating(b"hello", sender);
    let port = adapter.port(Role::Listen);
    port.configure(sender).unwrap();
    adapter.unplug();
    assert_eq!(next(&port), "Disconnected");
    assert!(!port.wait_for_peer(READ_TIMEOUT));
    adapter.plug_in();
    assert_eq!([next(&port), next(&port)], ["Reconnected", "hello"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_pty_carries_every_byte_both_ways_and_removes_its_link_on_drop() {
    let folder = tempfile::tempdir().unwrap();
    let link = folder.path().join("line");
    let pty = open(&format!("pty:{}", link.display()), Role::Transmit);
    assert!(!pty.has_peer());
    let serial = open(link.to_str().unwrap(), Role::Transmit);
    assert!(pty.has_peer());
    for (from, to) in [(&pty, &serial), (&serial, &pty)] {
        for byte in 0..=u8::MAX {
            from.write(&[byte]).unwrap();
            assert_eq!(next(to), byte.escape_ascii().to_string());
        }
    }
    drop(pty);
    assert_eq!(next(&serial), "Disconnected");
    assert!(!link.is_symlink());
}

#[cfg(target_os = "linux")]
#[test]
fn a_pty_replaces_only_a_stale_link() {
    let folder = tempfile::tempdir().unwrap();
    let attempt = |name: &str| {
        let address = Address::Pty(folder.path().join(name));
        Port::open(&address, LineSettings::default(), Role::Transmit, PortOptions::default())
    };
    std::fs::write(folder.path().join("file"), "precious").unwrap();
    std::os::unix::fs::symlink("/dev/pts/999999", folder.path().join("stale")).unwrap();
    assert!(attempt("file").is_err());
    let _open_pty = attempt("stale").unwrap();
    assert!(attempt("stale").is_err());
}
