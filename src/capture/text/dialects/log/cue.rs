//! The words and arrows by which a log says who sent something.

use crate::capture::text::groups;
use crate::capture::text::wires::side_named;
use crate::wire::Direction;

const SENT: &str = "tx txd snd send sends sent sending wrote written writing outgoing outbound transmit transmitted transmitting xmit";
const RECEIVED: &str = "rx rxd rcv recv rcvd recvd receive receives received receiving recieved incoming inbound reply response resp answer got";
/// These are also everyday words, so they count only where no plainer one stands.
const MAYBE_SENT: &str = "write to out request req command cmd query w t";
const MAYBE_RECEIVED: &str = "read from in r";

/// What gives a line its direction.
pub(super) struct Cue {
    pub(super) direction: Direction,
    /// Where the header goes on after it and after the time.
    pub(super) end: usize,
    pub(super) is_plain: bool,
}

pub(super) fn cue(header: &str, after_time: usize, has_time: bool) -> Option<Cue> {
    // `port.write(...)`, `reply = ...` and `SEND_STRING` are source code.
    if !has_time
        && pattern!(r#"^\s*(?:[\w.\[\] *$]+=|[\w.]+\([a-z"'\[]|SEND_STRING)"#).is_match(header)
        && !header.contains("dir=")
    {
        return None;
    }
    let words = pattern!(r"(?-i)[A-Z]?[a-z]+|[A-Z]+").find_iter(header);
    let listed = |word: &str, sent: &str, received: &str| {
        let is_in = |list: &str| list.split(' ').any(|known| word.eq_ignore_ascii_case(known));
        is_in(sent).then_some(Direction::Host).or(is_in(received).then_some(Direction::Device))
    };
    let (mut plain, mut doubtful) = (None, None);
    for (index, word) in words.enumerate() {
        let (text, before, after) = (word.as_str(), &header[..word.start()], &header[word.end()..]);
        let is_in_a_name = after.starts_with(char::is_alphabetic)
            && !pattern!("^(?:data|bytes|command|string|message)").is_match(after);
        let is_alone =
            !before.ends_with(char::is_alphanumeric) && !after.starts_with(char::is_alphanumeric);
        let leads = index == 0
            && !(matches!(text, "Read" | "Write") && pattern!(r"^ [a-z]{2}").is_match(after));
        let is_capitals = text.bytes().all(|byte| byte.is_ascii_uppercase());
        if let Some(direction) = listed(text, SENT, RECEIVED).filter(|_| !is_in_a_name) {
            plain = plain.or(Some(Cue { direction, end: word.end(), is_plain: true }));
        } else if let Some(direction) = listed(text, MAYBE_SENT, MAYBE_RECEIVED)
            && is_alone
            && (has_time || leads || is_capitals)
            && (text.len() > 1 || is_capitals && word.start() >= after_time)
        {
            // `From host` is the host's.
            let names_host = text.len() % 2 == 0
                && side_named(after.split([':', ',']).next()?) == Direction::Host;
            let is_reversed = names_host && ["to", "from"].contains(&&*text.to_lowercase());
            let direction = if is_reversed { direction.opposite() } else { direction };
            let is_plain = after.starts_with(':');
            doubtful = doubtful.or(Some(Cue { direction, end: word.end(), is_plain }));
        }
    }
    let cue = plain.or_else(|| arrow(header, after_time)).or(doubtful)?;
    Some(Cue { end: cue.end.max(after_time), ..cue })
}

/// `>` is the host's and `<` the device's, unless the two ends are named: `Display -> PC`.
fn arrow(header: &str, from: usize) -> Option<Cue> {
    let arrows = pattern!(r"<[\w .:/-]*\w>|([-=]*>+|[→⇒»])|(<+[-=]*|[←⇐«])");
    let found = arrows
        .captures_iter(&header[from..])
        .find(|found| found.get(1).or(found.get(2)).is_some())?;
    let (start, end) = (from + found.get_match().start(), from + found.get_match().end());
    let direction = if found.get(1).is_some() { Direction::Host } else { Direction::Device };
    let [left] = groups(pattern!(r"(\w*)\s*$"), &header[..start])?;
    let [right] = groups(pattern!(r"^\s*([a-z]\w*|)"), &header[end..])?;
    if header[end..].starts_with(char::is_alphabetic)
        && found.get_match().as_str() == "<"
        && left.is_empty()
    {
        return None;
    }
    let is_reversed = !left.is_empty()
        && !right.is_empty()
        && (side_named(left) == Direction::Device || side_named(right) == Direction::Host);
    Some(Cue {
        direction: if is_reversed { direction.opposite() } else { direction },
        end,
        is_plain: true,
    })
}
