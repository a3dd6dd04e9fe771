//! The size of a ring of recordings, and the names of its files.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::{fs, io};

/// The smallest file size with room for the header and one piece of a chunk.
const MIN_SIZE: u64 = 1000;
/// From this number on, the digits at the end of a file's name may be a date or a time.
const MIN_DATE_LIKE_NUMBER: u64 = 10_000;

const UNITS: [(&str, u64); 7] = [
    ("", 1),
    ("k", 1000),
    ("m", 1_000_000),
    ("g", 1_000_000_000),
    ("ki", 1 << 10),
    ("mi", 1 << 20),
    ("gi", 1 << 30),
];

/// A disk limit: at most `count` files of at most `size` bytes each. Written as `100MB,10`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ring {
    pub(super) size: u64,
    pub(super) count: usize,
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected a file size of at least 1kB and a number of files, such as 100MB,10")]
pub(crate) struct InvalidRing;

impl FromStr for Ring {
    type Err = InvalidRing;

    fn from_str(text: &str) -> Result<Self, InvalidRing> {
        let (size, count) = text.split_once(',').ok_or(InvalidRing)?;
        Ok(Self {
            size: parse_size(size).filter(|&size| size >= MIN_SIZE).ok_or(InvalidRing)?,
            count: count.trim().parse().ok().filter(|&count| count > 0).ok_or(InvalidRing)?,
        })
    }
}

fn parse_size(size: &str) -> Option<u64> {
    let size = size.trim().to_ascii_lowercase();
    let size = size.strip_suffix('b').unwrap_or(&size);
    let (number, unit) = size.split_at(size.find(char::is_alphabetic).unwrap_or(size.len()));
    let (_, factor) = UNITS.into_iter().find(|&(name, _)| name == unit)?;
    Some((number.trim().parse::<f64>().ok()? * factor as f64) as u64)
}

/// The file with this number in the ring named `base`: `site.pcapng` has `site-000001.pcapng`.
pub(super) fn file_path(base: &Path, number: u64) -> PathBuf {
    let mut name = base.file_stem().unwrap_or_default().to_owned();
    name.push(format!("-{number:06}"));
    if let Some(extension) = base.extension() {
        name.extend([OsStr::new("."), extension]);
    }
    base.with_file_name(name)
}

/// The reverse of `file_path`: the ring's name and the file's number.
fn split_number(path: &Path) -> Option<(PathBuf, u64)> {
    let stem = path.file_stem()?.to_str()?;
    let (name, number) = stem.rsplit_once('-')?;
    let base = path.with_file_name(name).with_added_extension(path.extension().unwrap_or_default());
    let number = number.parse().ok()?;
    (file_path(&base, number) == path).then_some((base, number))
}

/// Whether the name alone shows that this is a file of a ring.
pub(in crate::capture) fn is_ring_file(path: &Path) -> bool {
    split_number(path).is_some_and(|(_, number)| number < MIN_DATE_LIKE_NUMBER)
}

pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."))
}

/// The numbers of the files of the ring named `base` that exist, the oldest first.
pub(super) fn file_numbers(base: &Path) -> Vec<u64> {
    let number_of = |name: &OsStr| {
        let stem = Path::new(name).file_stem()?.to_string_lossy();
        let number = stem.rsplit_once('-')?.1.parse().ok()?;
        (file_path(base, number).file_name() == Some(name)).then_some(number)
    };
    let entries = fs::read_dir(folder_of(base)).into_iter().flatten().flatten();
    let mut numbers: Vec<u64> = entries.filter_map(|entry| number_of(&entry.file_name())).collect();
    numbers.sort_unstable();
    numbers
}

/// The files of the ring named `base` that exist, the oldest first.
pub(crate) fn ring_files(base: &Path) -> Vec<PathBuf> {
    file_numbers(base).into_iter().map(|number| file_path(base, number)).collect()
}

/// Deletes a file of a ring, even if it is read-only because it was spared.
pub(super) fn remove_file(path: &Path) -> io::Result<()> {
    #[cfg(windows)]
    {
        let mut permissions = path.metadata()?.permissions();
        #[expect(clippy::permissions_set_readonly_false, reason = "the lint is about Unix")]
        permissions.set_readonly(false);
        fs::set_permissions(path, permissions)?;
    }
    fs::remove_file(path)
}

/// The first and the last file that are missing between two files of one ring.
pub(in crate::capture) fn missing_between(earlier: &Path, later: &Path) -> Option<[PathBuf; 2]> {
    let ((base, from), (later_base, to)) = (split_number(earlier)?, split_number(later)?);
    (base == later_base && to.saturating_sub(from) > 1)
        .then(|| [from + 1, to - 1].map(|number| file_path(&base, number)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_decimal_and_binary_units() {
        for (text, size) in [
            ("100MB,3", 100_000_000),
            ("64KiB,3", 65_536),
            ("1.5g, 3", 1_500_000_000),
            ("4096,3", 4096),
        ] {
            assert_eq!(text.parse(), Ok(Ring { size, count: 3 }), "{text}");
        }
    }

    #[test]
    fn a_ring_that_could_hold_nothing_is_refused() {
        for text in ["100MB", "100MB,0", "10,3", "-1M,3", "lots,3", "inf,3", "1TBB,2", ","] {
            assert_eq!(text.parse::<Ring>(), Err(InvalidRing), "{text}");
        }
    }
}
