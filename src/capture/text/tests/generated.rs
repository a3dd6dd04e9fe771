//! Writes traffic into generated log layouts with chatter, and expects the same bytes back.

use fastrand::Rng;

use crate::capture::testing::{QUERY, REPLY, read};
use crate::wire::notation::Notation;
use crate::wire::text::Hex;

const TIMES: [&str; 5] = [
    "2026-03-14 10:00:@.250",
    "[10:00:@.250]",
    "Mar 14 10:00:@",
    "14.3.2026 10.00.@,250",
    "17734824@250",
];
const TAGS: [&str; 5] = ["", "DEBUG", "[main] INFO a.b.Link -", "pi ctl[812]:", "| trace | COM3 |"];
/// The last two pairs are words that the reader does not know.
const LABELS: [[&str; 2]; 7] = [
    ["TX", "RX"],
    ["Sending", "Received"],
    ["-->", "<--"],
    ["wrote # bytes", "read # bytes"],
    ["Send", "Collected"],
    ["Envoyé", "Reçu"],
    ["发送", "接收"],
];
const KNOWN_LABELS: usize = 4;
const TRAILERS: [&str; 5] = ["", " (# bytes)", " len=#", " [took 12 ms]", " -> queued"];
const CHATTER: [&str; 7] = [
    "Error 0x80070005",
    "bytes written: 15",
    "listening on 192.0.2.4:8080, 4 workers",
    "adapter 00:1A:2B:3C:4D:5E is up",
    "session 550e8400-e29b-41d4-a716-446655440000 closed",
    "Response time: 12",
    "retry 2 of 3 in 500 ms",
];
const NOTATIONS: [fn(&[u8]) -> String; 7] = [
    |bytes| Hex(bytes).to_string(),
    |bytes| Hex(bytes).to_string().replace(' ', "-"),
    |bytes| format!("<Buffer {}>", Hex(bytes)).to_lowercase().replace("<buffer", "<Buffer"),
    |bytes| format!("{:?}", bytes.iter().map(|&byte| byte.cast_signed()).collect::<Vec<_>>()),
    |bytes| format!("b'{}'", bytes.escape_ascii()),
    |bytes| Notation::C.write(bytes),
    |bytes| Notation::Amx.write(bytes),
];

fn pick<T: Copy>(random: &mut Rng, items: &[T]) -> T {
    items[random.usize(..items.len())]
}

/// A valid frame, a damaged one, or a message of an unknown protocol.
fn message(random: &mut Rng, frame: &[u8], kind: usize) -> Vec<u8> {
    match kind {
        0 => frame.into(),
        1 => frame.iter().map(|&byte| byte | random.u8(..) & 0x80).collect(),
        _ => [0xAA, 0x01]
            .into_iter()
            .chain((0..random.usize(4..20)).map(|_| random.u8(..)))
            .collect(),
    }
}

#[test]
fn generated_logs_give_back_their_traffic() {
    for seed in 0..150 {
        let random = &mut Rng::with_seed(seed);
        let (time, tags) = (pick(random, &TIMES), pick(random, &TAGS));
        let (mark, trailer) = (pick(random, &[": ", " ", "\t"]), pick(random, &TRAILERS));
        let (notation, language) = (pick(random, &NOTATIONS), random.usize(..LABELS.len()));
        let kind = random.usize(..3);
        let (mut log, mut sent) = (String::new(), Vec::new());
        for second in 10..18 {
            let start = format!("{} {tags}", time.replace('@', &second.to_string()));
            let bytes = message(random, [QUERY, REPLY][second % 2], kind);
            let [label, trailer] = [LABELS[language][second % 2], trailer]
                .map(|it| it.replace('#', &bytes.len().to_string()));
            log += &format!("{start} {label}{mark}{}{trailer}\n", notation(&bytes));
            if random.bool() {
                log += &format!("{start} {}\n", pick(random, &CHATTER));
            }
            sent.push(bytes);
        }
        let got = read(log.as_bytes());
        let chunks: Vec<_> = got.chunks.iter().map(|chunk| chunk.bytes().to_vec()).collect();
        assert_eq!(chunks, sent, "seed {seed}:\n{log}");
        assert!(!got.capabilities.has_unread_lines, "seed {seed}:\n{log}");
        if language < KNOWN_LABELS || kind == 0 {
            let requests: Vec<_> = sent.iter().step_by(2).flatten().copied().collect();
            assert_eq!(got.host(), requests, "seed {seed}:\n{log}");
        }
    }
}
