//! Tests each notation with text as users paste it.

use super::*;

/// NEC's power status query.
const QUERY: &[u8] = b"\x010A0A06\x0201D6\x03t\r";
const POWER_ON: &[u8] = b"\x02**PON\x03";

#[track_caller]
fn assert_first(text: &str, bytes: &[u8]) {
    let found = readings(text);
    assert_eq!(
        found[0].bytes.escape_ascii().to_string(),
        bytes.escape_ascii().to_string(),
        "{text} as {}",
        found[0].notation
    );
}

#[test]
fn the_first_reading_of_each_notation_is_right() {
    for text in [
        "01 30 41 30 41 30 36 02 30 31 44 36 03 74 0D",
        "01304130413036023031443603740d",
        "01:30:41:30:41:30:36:02:30:31:44:36:03:74:0d",
        "01 304130413036 02 30314436 03 74 0D  # power?",
        "[01][30][41][30][41][30][36][02][30][31][44][36][03][74][0D]",
        "<01><30><41><30><41><30><36><02><30><31><44><36><03><74><0D>",
        "01h–‘0’–‘A’–‘0’–‘A’–‘0’–‘6’–02H–'01D6'–ETX–74h–0Dh",
        "Power status:\t01 30 41 30 41 30 36 02 30 31 44 36 03 74 0D",
        "1 48 65 48 65 48 54 2 48 49 68 54 3 116 13",
        "ser.write(bytes([1, 48, 65, 48, 65, 48, 54, 2, 48, 49, 68, 54, 3, 116, 13]))",
        "uint8_t q[15] = {0x1,'0','A',48,0x41,0x30,0x36,2,0x30,0x31,0x44,0x36,3,0x74,'\\r'}; // it's",
        "q = [0x01,0x30,0x41,0x30,0x41,0x30,0x36,0x02,0x30,0x31,0x44,0x36,0x03,0x74,0x0D]",
        "['0x1', '30', '41', '30', '41', '30', '36', '02', '30', '31', '44', '36', '03', '74', '0xd']",
        "bytes.fromhex('01 30 41 30 41 30 36 02 30 31 44 36 03 74 0D')",
        r"\x010A0A06\x0201D6\x03t\x0D",
        r"query = bytearray(b'\x010A0A06\x0201D6\x03t\r')  # it's the query",
        r#"TX$ = "\x010A0A06\x0201D6\x03t\r";"#,
        r#""\x01" "0A0A06" "\x02" "01D6\003t\r""#,
        r#"SEND_STRING dvTV,"$01,'0A0A06',2,'01D6',$03,'t',13""#,
        r#"Chr(1) & "0A0A06" & Chr$(&H2) & "01D6" & Chr(3) & "t" & vbCr"#,
        "$010A0A06$0201D6$03t$0D",
        "%010A0A06%0201D6%03t%0D",
        "<SOH>0A0A06<STX>01D6<ETX>t<CR>",
        "[soh]0A0A06[02]01D6{ETX}t<0x0D>",
        "^A0A0A06^B01D6^Ct^M",
        "␁0A0A06␂01D6␃t␍",
        "SOH 0A0A06 STX 01D6 ETX t CR",
    ] {
        assert_first(text, QUERY);
    }
}

#[test]
fn manuals_mix_hex_with_characters() {
    for text in [
        "02h**PON03h",
        "02H ** PON 03H",
        "0x02**PON0x03",
        "STX **PON ETX",
        "(STX)**PON(ETX)",
        "02h \"**PON\" 03h",
    ] {
        assert_first(text, POWER_ON);
    }
    assert_first("02H01CHN03H", b"\x0201CHN\x03");
}

#[test]
fn beka_commands_are_not_control_names() {
    for text in ["<FS>", "<RS><CI>", "<CS><LF><US><SO><CI>", "<CD><F1>", "<CV1,65><CR>b>", "<CC>>"]
    {
        assert_first(text, text.as_bytes());
    }
    assert_first("<RS><CC<RS>>", b"<RS><CC\x1E>");
    assert_first("<FS><CR[1B][72]>", b"<FS><CR\x1Br>");
    assert_first("OK<CR><LF>", b"OK\r\n");
}

#[test]
fn the_score_chooses_between_ambiguous_readings() {
    for (text, bytes, notation) in [
        ("<CS><CC[16]>", &b"<CS><CC\x10>"[..], Notation::Beka),
        ("<CS><CC[10]>", b"<CS><CC\x10>", Notation::Names),
        ("60 67 83 62", b"<CS>", Notation::Decimal),
        ("<WT5%25>", b"<WT5%25>", Notation::Text),
        (r"\x02 ** PON <ETX>", POWER_ON, Notation::Manual),
    ] {
        let chosen = best(readings(text), |found| u32::from(found == bytes)).unwrap();
        assert_eq!((&chosen.bytes[..], chosen.notation), (bytes, notation), "{text}");
    }
}

#[test]
fn prose_and_typing_errors_are_only_text() {
    for text in [
        "Capture from room 12",
        "Date: 2024-03-12",
        "Room (12)",
        "Time: 10:11:12",
        "01 3G 41 30",
        "O1 30 41 30 41",
        "01 304 1",
        "ACK after 12h",
    ] {
        assert_eq!(readings(text)[0].notation, Notation::Text, "{text}");
    }
}

#[test]
fn the_offset_of_a_placeholder_is_recorded() {
    for text in [
        "02 41 03 ?? 0D",
        "02h 41h 03h BCC 0Dh",
        "02 41 03 xx xx 0D",
        r"\x02A\x03??\r",
        r"\x02A\x03BCC\r",
        "<STX>A<ETX><BCC><CR>",
    ] {
        let found = &templates(text)[0];
        assert_eq!(
            (&found.bytes[..], &found.placeholders[..]),
            (&b"\x02A\x03\r"[..], &[3][..]),
            "{text}"
        );
    }
    assert!(templates(r"\x020BCC\x03").is_empty());
    assert_eq!(readings("02 ?? 03")[0].notation, Notation::Text);
}

#[test]
fn bytes_are_written_as_each_system_wants_them() {
    assert_eq!(Notation::Hex.write(POWER_ON), "02 2A 2A 50 4F 4E 03");
    assert_eq!(Notation::Crestron.write(QUERY), r"\x010A0A06\x0201D6\x03t\x0D");
    assert_eq!(Notation::Amx.write(QUERY), r#""$01,'0A0A06',$02,'01D6',$03,'t',$0D""#);
    assert_eq!(Notation::Extron.write(POWER_ON), "%02%2A%2APON%03");
    assert_eq!(Notation::C.write(b"\x02A"), "{0x02, 0x41}");
}
