//! Parses the PORT argument: a serial port, `tcp://`, `listen://` or `pty:`.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

/// The address of a port.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Address {
    /// `/dev/ttyUSB0` or `COM3`.
    Serial(String),
    /// `tcp://HOST:PORT`, stored as `HOST:PORT`.
    Tcp(String),
    /// `listen://[ADDRESS:]PORT`, stored as `ADDRESS:PORT`.
    Listen(String),
    /// `pty:LINK`.
    Pty(PathBuf),
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum AddressError {
    #[error("expected tcp://HOST:PORT, such as tcp://192.168.0.10:7142")]
    Tcp,
    #[error("expected listen://PORT or listen://ADDRESS:PORT, such as listen://7142")]
    Listen,
    #[error("expected pty:LINK, where LINK is the path to create, such as pty:/tmp/display")]
    Pty,
    #[error("expected a serial port, tcp://HOST:PORT, listen://[ADDRESS:]PORT or pty:LINK")]
    Unknown,
}

impl Address {
    /// Whether a SOURCE argument names a port rather than a file.
    pub(crate) fn is_port_name(text: &str) -> bool {
        has_scheme(text) || text.starts_with("pty:") || is_serial(text)
    }

    /// Whether this is a serial port, the only kind that has a baud rate.
    pub(crate) fn is_serial(&self) -> bool {
        matches!(self, Self::Serial(_))
    }
}

fn has_scheme(text: &str) -> bool {
    text.split_once("://").is_some_and(|(scheme, _)| {
        scheme.len() > 1 && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric())
    })
}

/// Whether `text` is a terminal device, or looks like a port's name. An unplugged adapter then gets
/// "no such port" rather than "no such file".
fn is_serial(text: &str) -> bool {
    const DEVICE_PREFIXES: [&str; 5] =
        ["/dev/tty", "/dev/cu", "/dev/pts/", "/dev/serial", "/dev/rfcomm"];
    let is_device = |path: &Path| {
        path.to_str()
            .is_some_and(|path| DEVICE_PREFIXES.iter().any(|start| path.starts_with(start)))
    };
    let path = Path::new(text);
    if is_com_name(text) {
        return cfg!(windows) || !path.exists();
    }
    match path.canonicalize() {
        Ok(real) => !text.starts_with("/dev/std") && (is_device(&real) || is_tty_class(&real)),
        Err(_) => is_device(path),
    }
}

/// Linux lists every terminal device in sysfs, whatever its driver calls it.
fn is_tty_class(real: &Path) -> bool {
    real.strip_prefix("/dev").is_ok_and(|name| {
        name.file_name().is_some() && Path::new("/sys/class/tty").join(name).exists()
    })
}

/// Whether `text` is a Windows port: `COM3`, `COM3:`, com0com's `CNCB0`, or any device `\\.\NAME`.
fn is_com_name(text: &str) -> bool {
    if let Some(device) = text.strip_prefix(r"\\.\") {
        return !device.contains('\\');
    }
    let name = text.strip_suffix(':').unwrap_or(text).to_ascii_uppercase();
    let mut numbers = ["COM", "CNCA", "CNCB"].into_iter().filter_map(|it| name.strip_prefix(it));
    numbers.any(|number| number.parse::<u16>().is_ok())
}

fn is_host_and_port(text: &str) -> bool {
    text.rsplit_once(':').is_some_and(|(host, port)| !host.is_empty() && is_port_number(port))
}

fn is_port_number(text: &str) -> bool {
    text.parse::<u16>().is_ok()
}

impl FromStr for Address {
    type Err = AddressError;

    fn from_str(text: &str) -> Result<Self, AddressError> {
        if let Some(peer) = text.strip_prefix("tcp://") {
            is_host_and_port(peer).then(|| Self::Tcp(peer.into())).ok_or(AddressError::Tcp)
        } else if let Some(local) = text.strip_prefix("listen://") {
            match local.strip_prefix(':').unwrap_or(local) {
                port if is_port_number(port) => Ok(Self::Listen(format!("127.0.0.1:{port}"))),
                _ if is_host_and_port(local) => Ok(Self::Listen(local.into())),
                _ => Err(AddressError::Listen),
            }
        } else if let Some(link) = text.strip_prefix("pty:") {
            (!link.is_empty()).then(|| Self::Pty(link.into())).ok_or(AddressError::Pty)
        } else if text.is_empty() || has_scheme(text) {
            Err(AddressError::Unknown)
        } else {
            Ok(Self::Serial(text.into()))
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Serial(name) => f.write_str(name),
            Self::Tcp(peer) => write!(f, "tcp://{peer}"),
            Self::Listen(local) => write!(f, "listen://{local}"),
            Self::Pty(link) => write!(f, "pty:{}", link.display()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_round_trip() {
        for text in ["COM3", "/dev/ttyUSB0", "tcp://[::1]:7142", "listen://0.0.0.0:1", "pty:a/b"] {
            assert_eq!(text.parse::<Address>().unwrap().to_string(), text);
        }
    }

    #[test]
    fn listening_stays_on_loopback_unless_an_address_is_given() {
        for text in ["listen://7142", "listen://:7142"] {
            assert_eq!(text.parse(), Ok(Address::Listen("127.0.0.1:7142".into())));
        }
    }

    #[test]
    fn each_error_shows_the_syntax_of_its_scheme() {
        for (text, error) in [
            ("tcp://display", AddressError::Tcp),
            ("tcp://:7142", AddressError::Tcp),
            ("tcp://display:70000", AddressError::Tcp),
            ("listen://", AddressError::Listen),
            ("pty:", AddressError::Pty),
            ("udp://display:7142", AddressError::Unknown),
        ] {
            assert_eq!(text.parse::<Address>(), Err(error), "{text}");
        }
    }

    #[test]
    fn port_names_are_recognized_even_when_the_port_is_absent() {
        for text in ["/dev/ttyUSB99", "com12", r"\\.\COM12", "pty:x", "tcp://x"] {
            assert!(Address::is_port_name(text), "{text}");
        }
        for text in ["COM3:", "CNCB0", r"\\.\VSP1"] {
            assert!(Address::is_port_name(text), "{text}");
        }
        for text in [r"\\.\pipe\x", r"\\.\C:\site.pcapng", "cncb.log"] {
            assert!(!Address::is_port_name(text), "{text}");
        }
        for text in ["site.pcapng", "/dev/null", "/dev/stdin", "/dev", "common", "logs/a://b"] {
            assert!(!Address::is_port_name(text), "{text}");
        }
    }
}
