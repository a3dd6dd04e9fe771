//! Tests that encodings, line ends, spreadsheets and date formats do not change the result.

use std::io::{self, Cursor, Read as _};

use super::read_text;
use crate::capture::Capture;
use crate::capture::testing::{ReadResult, fixture, fixtures, gzip, options, read};

fn utf16(text: &str, bytes_of: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes_of).collect()
}

#[track_caller]
fn assert_same(got: &ReadResult, clean: &ReadResult, what: &str) {
    assert!(got.chunks.iter().eq(clean.chunks.iter()), "{what}: {got:?}");
}

#[test]
fn encodings_line_ends_and_titles_change_nothing() {
    // A terminal's log holds raw bytes, which an editor would corrupt.
    for (name, file) in
        fixtures("text").into_iter().filter(|(name, _)| !name.starts_with("terminal"))
    {
        let (clean, text) = (read(&file), str::from_utf8(&file).unwrap());
        let marked = format!("\u{FEFF}{text}");
        for (form, saved) in [
            ("gzip", gzip(&file)),
            ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
            ("UTF-16BE, gzipped", gzip(&utf16(&marked, u16::to_be_bytes))),
            ("unmarked UTF-16", utf16(text, u16::to_le_bytes)),
            ("marked UTF-8", marked.into()),
            ("CRLF", text.replace('\n', "\r\n").into()),
            ("CR", text.replace('\n', "\r").into()),
            ("blank lines", format!("\n{}", text.replace('\n', "\n \n")).into()),
            ("no last line end", text.trim_end_matches('\n').into()),
            (
                "a title in a code page",
                [&b"Salle de r\xE9union \x96 site visit\n"[..], &file].concat(),
            ),
        ] {
            assert_same(&read(&saved), &clean, &format!("{name}, {form}"));
        }
    }
}

#[test]
fn a_pipe_read_line_by_line_matches_the_file() {
    for (name, file) in fixtures("text") {
        let mut pipe: Box<dyn io::Read + Send> = Box::new(io::empty());
        for line in file.split_inclusive(|&byte| byte == b'\n') {
            pipe = Box::new(pipe.chain(Cursor::new(line.to_vec())));
        }
        assert_same(
            &ReadResult::all(Capture::from_reader_with("pipe", pipe, options())),
            &read(&file),
            &name,
        );
    }
}

#[test]
fn letter_case_and_tabs_change_no_bytes() {
    for name in
        "docklight portmon portsniffer socat ser2net interceptty jpnevulator sigrok".split(' ')
    {
        let text = String::from_utf8(fixture("text", name)).unwrap();
        for saved in [text.to_uppercase(), text.to_lowercase(), text.replace(' ', "\t")] {
            let got = read_text(&saved);
            assert_eq!(got.format, name, "{saved}");
            got.assert_exchange();
        }
    }
}

#[test]
fn a_table_that_went_through_a_spreadsheet_is_the_same() {
    for name in ["saleae", "saleae.logic1", "table"] {
        let text = String::from_utf8(fixture("text", name)).unwrap();
        let bare = text.replace('"', "");
        let quoted = bare.lines().map(|line| format!("\"{}\"\n", line.replace(',', "\",\"")));
        for saved in [
            bare.replace(',', ";").replace('.', ",") + ";;;\n",
            bare.replace(',', "\t"),
            quoted.collect(),
            bare.lines()
                .map(|line| line.rsplit(',').collect::<Vec<_>>().join(",") + "\n")
                .collect(),
        ] {
            assert_same(&read_text(&saved), &read_text(&text), &saved);
        }
    }
}

#[test]
fn every_date_order_gives_the_same_time() {
    for date in
        ["2026-03-14", "14.03.2026", "14/03/2026", "3/14/2026", "14-Mar-26", "Sat Mar 14 2026"]
    {
        let got = read_text(&format!("{date} 11:00:01.5 +01:00 TX {{query}}\n"));
        let time = got.chunks.get(0).and_then(|chunk| chunk.time).map(|time| time.as_nanos());
        // `date -u -d '2026-03-14 10:00:01' +%s`
        assert_eq!((time, got.warnings), (Some(1_773_482_401_500_000_000), vec![]), "{date}");
    }
    assert!(read_text("03/04/2026 10:00:01 TX {query}\n").warned("either order"));
}
