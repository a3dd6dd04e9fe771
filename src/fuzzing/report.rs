//! Fuzzes what is made from records: rows, exports, values, differences and the doctor's reports.

use std::io::{self, Write};

use jiff::tz::TimeZone;

use super::common::assert_printable;
use super::decoder::play;
use crate::capture::{Capture, Options};
use crate::decode::{Body, Decoder, DecoderSettings, Record};
use crate::doctor::Doctor;
use crate::report::bitmap::Bitmap;
use crate::report::{Packets, Report, Rows, Style, TimeFormatter, diff, values};
use crate::stats::{Profile, ValueLog, compare};
use crate::wire::{Chunk, Content, Direction, LineEvent, SourceCapabilities};

/// Part of every name, so that text which is not escaped shows at once.
const UNSAFE_TEXT: &str = "\"'><x y=&z \x1B[2J";
/// The doctor needs many frames, so a short conversation is repeated up to this many bytes.
const MAX_REPEATED_LEN: usize = 1024;

/// A byte of options, a line of text, then traffic. The text is the title, the note, the markers and
/// the names of the source and of a link. The options' bits are:
///
/// | Bits | Meaning |
/// |---|---|
/// | 0, 1 | The rows are text, JSON, CSV or packets |
/// | 2 | The traffic is pasted strings, one a line. Otherwise it is as for `conversation`. |
/// | 3 | The source reports line errors |
/// | 4 to 7 | How often a conversation is repeated |
pub fn report(data: &[u8]) {
    let Some((&options, data)) = data.split_first() else { return };
    let (name, traffic) = data.split_at(memchr::memchr(b'\n', data).unwrap_or(0));
    let name = String::from_utf8_lossy(name) + UNSAFE_TEXT;
    let traffic = traffic.strip_prefix(b"\n").unwrap_or(traffic);
    let capabilities = SourceCapabilities {
        is_pasted_strings: options & 4 != 0,
        reports_line_errors: options & 8 != 0,
        ..SourceCapabilities::default()
    };
    let repeats = usize::from(options >> 4).min(MAX_REPEATED_LEN / traffic.len().max(1));
    let traffic = traffic.repeat(1 + if capabilities.is_pasted_strings { 0 } else { repeats });

    let mut out = Vec::new();
    let style = [Style::Text, Style::Json, Style::Csv].get(usize::from(options & 3)).copied();
    let mut rows = match style {
        Some(style) => RowWriter::Rows(Box::new(Rows::new(&mut out, style).verbose(true))),
        None => RowWriter::Packets(Box::new(Packets::new(&mut out, capabilities).expect("memory"))),
    };
    let (mut doctor, mut log) = (Doctor::new(), ValueLog::charted(values::SPARKLINE_WIDTH));
    let (mut halves, mut count, mut len, mut markers) = (<[Profile; 2]>::default(), 0, 0, 0);
    let mut sink = |record: &Record<'_>| {
        rows.write(record).expect("memory takes all");
        doctor.observe(record);
        log.observe(record, |_| {});
        halves[usize::from(len > traffic.len() / 2)].observe(record);
        if let Some(bitmap) = Bitmap::file_in(record.bytes()).and_then(Bitmap::parse) {
            assert!(bitmap.width * bitmap.height <= 8 * record.bytes().len());
            bitmap.is_dark(bitmap.width - 1, 0);
        }
        (count, len) = (count + 1, len + record.bytes().len());
        markers += usize::from(matches!(record.body, Body::Line(LineEvent::Marker(_))));
    };
    let mut decoder = Decoder::with(DecoderSettings { capabilities, ..DecoderSettings::default() });
    if capabilities.is_pasted_strings {
        for string in traffic.split(|&byte| byte == b'\n').filter(|it| !it.is_empty()) {
            decoder.feed(Chunk::new(Direction::Unknown, None, string).on(&name), &mut sink);
        }
    } else {
        play(&traffic, &name, &mut decoder, &mut sink);
    }
    decoder.finish(sink);
    rows.finish().expect("memory takes all");
    match style {
        Some(style) => assert_rows(style, str::from_utf8(&out).expect("rows are UTF-8")),
        None => assert_eq!(bytes_and_markers(&out), (len, markers)),
    }

    assert_printable(&values::table(&log));
    assert!(compare([&halves[0]; 2]).differences.is_empty(), "a capture differs from itself");
    let comparison = compare(halves.each_ref());
    assert_printable(&diff::text(&comparison, halves.each_ref().map(|half| (&*name, half))));
    assert_json(&diff::json(&comparison));

    let diagnosis = doctor.diagnose();
    for finding in diagnosis.findings() {
        assert!(finding.frames().iter().all(|n| (1..=count).contains(n)));
    }
    let report = Report { title: Some(&name), note: Some(&name), ..Report::new(&name, &diagnosis) };
    assert_printable(&report.text(80, false));
    assert_json(&report.json());
    assert_only_own_markup(&report.page(&TimeFormatter::new(TimeZone::UTC)));
}

enum RowWriter<W: Write> {
    Rows(Box<Rows<W>>),
    Packets(Box<Packets<W>>),
}

impl<W: Write> RowWriter<W> {
    fn write(&mut self, record: &Record<'_>) -> io::Result<()> {
        match self {
            Self::Rows(rows) => rows.write(record),
            Self::Packets(packets) => packets.write(record),
        }
    }

    fn finish(self) -> io::Result<()> {
        match self {
            Self::Rows(mut rows) => rows.flush(),
            Self::Packets(mut packets) => packets.flush(),
        }
    }
}

fn assert_rows(style: Style, rows: &str) {
    match style {
        Style::Text => assert_printable(rows),
        Style::Json => rows.lines().for_each(assert_json),
        Style::Csv => {
            let columns = rows.lines().next().map_or(0, |heading| heading.split(',').count());
            for row in rows.lines() {
                assert_printable(row);
                let mut is_quoted = false;
                let cells = Vec::from_iter(row.split(|c| {
                    is_quoted ^= c == '"';
                    c == ',' && !is_quoted
                }));
                assert_eq!(cells.len(), columns, "{row}");
                let is_formula = |cell: &str| {
                    cell.trim_start_matches('"').starts_with(['=', '+', '-', '@'])
                        && cell.parse::<f64>().is_err()
                };
                assert!(!cells.into_iter().any(is_formula), "{row}");
            }
        }
    }
}

fn assert_json(text: &str) {
    assert_printable(text);
    serde_json::from_str::<serde_json::Value>(text).expect(text);
}

/// Reads an export again. A comment that tapline wrote for a frame must not become a marker.
fn bytes_and_markers(export: &[u8]) -> (usize, usize) {
    let (mut len, mut markers) = (0, 0);
    // An export with no packets is refused as empty.
    let Ok(mut capture) = Capture::from_bytes(export, Options::default()) else { return (0, 0) };
    while let Some(chunk) = capture.next_chunk().expect("an export can be read") {
        len += chunk.bytes().len();
        markers += usize::from(matches!(chunk.content, Content::Event(LineEvent::Marker(_))));
    }
    (len, markers)
}

/// Asserts that each `<`, `>` and `&` of the page belongs to a tag or an escape that tapline writes.
fn assert_only_own_markup(page: &str) {
    const TAGS: &str = "html meta title h1 h2 h3 header footer section details summary p div span \
        small b i mark code ul li dl dt dd figure figcaption table tr th td";
    const ATTRIBUTES: &str = "class style title lang charset name content http-equiv";
    let is_in = |words: &str, word: &str| words.split(' ').any(|known| known == word);
    assert_printable(page);
    let (head, body) = page.split_once("</style>").expect("the page has a style sheet");
    let head =
        head.strip_suffix(concat!("<style>\n", include_str!("../report/diagnosis/page/style.css")));
    let head = head.and_then(|it| it.strip_prefix("<!doctype html>")).expect("only its own style");
    for piece in [head, body].into_iter().flat_map(|part| part.split('<').skip(1)) {
        let (tag, text) = piece.split_once('>').expect(piece);
        let (name, attributes) = tag.split_once(' ').unwrap_or((tag, ""));
        assert!(is_in(TAGS, name.trim_start_matches('/')) && !text.contains('>'), "<{piece}");
        // What lies outside the quotes is `class=`, or nothing after the last value.
        let mut keys = attributes.split('"').step_by(2).map(|key| key.trim_start());
        let is_known = |key: &str| key.strip_suffix('=').is_some_and(|key| is_in(ATTRIBUTES, key));
        assert!(keys.all(|key| key.is_empty() || is_known(key)), "<{piece}");
        assert!(attributes.matches('"').count().is_multiple_of(2), "<{piece}");
        assert!(piece.split('&').skip(1).all(|escape| escape.starts_with('#')), "<{piece}");
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fuzzing::decoder::tests::{random_conversation, random_pieces};

    #[test]
    fn reports_on_random_traffic_keep_the_invariants() {
        for options in (0..=u8::MAX).filter(|options| options >> 4 < 3) {
            let rng = &mut fastrand::Rng::with_seed(options.into());
            let traffic = match options & 4 {
                0 => random_conversation(rng),
                _ => random_pieces(rng).into_iter().take(3).collect::<Vec<_>>().join(&b'\n'),
            };
            report(&[&[options], &b"=1+1\n"[..], &traffic].concat());
        }
    }

    #[test]
    fn text_that_is_not_escaped_is_caught() {
        let diagnosis = Doctor::new().diagnose();
        let page = Report::new("site", &diagnosis).page(&TimeFormatter::new(TimeZone::UTC));
        assert_only_own_markup(&page);
        for (own, changed) in [
            ("<h1>", "<h1><script>"),
            ("<h1>", "<h1>a > b"),
            ("<h1>", "<h1>&lt;"),
            ("\"source\"", "\"source\" onclick=\"\""),
        ] {
            let page = page.replace(own, changed);
            assert!(
                std::panic::catch_unwind(|| assert_only_own_markup(&page)).is_err(),
                "{changed}"
            );
        }
    }
}
