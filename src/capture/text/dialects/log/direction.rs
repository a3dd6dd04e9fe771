//! Finds the word or arrow that gives a log line's direction.

use crate::capture::text::groups;
use crate::capture::text::wire_names::direction_of_wire;
use crate::wire::Direction;

const SENT: &str = "tx txd snd send sends sent sending wrote written writing outgoing outbound transmit transmitted transmitting xmit";
const RECEIVED: &str = "rx rxd rcv recv rcvd recvd receive receives received receiving recieved incoming inbound reply response resp answer got";
/// These are also everyday words, so they count only if there is no clearer word or arrow.
const MAYBE_SENT: &str = "write to out request req command cmd query w t";
const MAYBE_RECEIVED: &str = "read from in r";

/// A direction word or arrow in a line.
pub(super) struct DirectionHint {
    pub(super) direction: Direction,
    /// The offset after the hint.
    pub(super) end: usize,
    /// False for an arrow. Also for an everyday word such as `in`, unless a colon follows it.
    pub(super) is_certain: bool,
}

/// The sender that a word such as `TX`, `received`, `>` or `host` stands for.
pub(in crate::capture::text) fn direction_of_word(text: &str) -> Direction {
    let hint = direction_hint(&format!("{text} "), false);
    hint.map_or(Direction::Unknown, |hint| hint.direction).or(direction_of_wire(text))
}

pub(super) fn direction_hint(header: &str, has_time: bool) -> Option<DirectionHint> {
    // `port.write(...)`, `reply = ...` and `SEND_STRING` are source code.
    if !has_time
        && pattern!(r#"^\s*(?:[\w.\[\] *$]+=|[\w.]+\([a-z"'\[]|SEND_STRING)"#).is_match(header)
        && !header.contains("dir=")
    {
        return None;
    }
    if !header.contains(|c: char| c.is_alphabetic() || "<>→←⇒⇐»«".contains(c)) {
        return None;
    }
    let words = pattern!(r"(?-i)[A-Z]?[a-z]+|[A-Z]+").find_iter(header);
    let listed = |word: &str, sent: &str, received: &str| {
        let is_in = |list: &str| list.split(' ').any(|known| word.eq_ignore_ascii_case(known));
        is_in(sent).then_some(Direction::Host).or(is_in(received).then_some(Direction::Device))
    };
    let (mut certain, mut uncertain) = (None, None);
    for (index, word) in words.enumerate() {
        let (text, before, after) = (word.as_str(), &header[..word.start()], &header[word.end()..]);
        let is_in_a_name = after.starts_with(char::is_alphabetic)
            && !pattern!("^(?:data|bytes|command|string|message)").is_match(after);
        let is_alone =
            !before.ends_with(char::is_alphanumeric) && !after.starts_with(char::is_alphanumeric);
        // `Read the status` is a sentence, not a direction.
        let is_first_word = index == 0
            && !(matches!(text, "Read" | "Write") && pattern!(r"^ [a-z]{2}").is_match(after));
        let is_capitals = text.bytes().all(|byte| byte.is_ascii_uppercase());
        if let Some(direction) = listed(text, SENT, RECEIVED).filter(|_| !is_in_a_name) {
            certain =
                certain.or(Some(DirectionHint { direction, end: word.end(), is_certain: true }));
        } else if let Some(direction) = listed(text, MAYBE_SENT, MAYBE_RECEIVED)
            && is_alone
            && (has_time || is_first_word || is_capitals)
            && (text.len() > 1 || is_capitals)
        {
            // `From host` and `To host` reverse the usual meaning of the word.
            let is_reversed = ["to", "from"].iter().any(|known| text.eq_ignore_ascii_case(known))
                && direction_of_wire(after.split([':', ',']).next()?) == Direction::Host;
            let direction = if is_reversed { direction.opposite() } else { direction };
            let is_certain = after.starts_with(':');
            uncertain =
                uncertain.or(Some(DirectionHint { direction, end: word.end(), is_certain }));
        }
    }
    certain.or_else(|| arrow(header)).or(uncertain)
}

/// Finds an arrow. `>` means from the host and `<` from the device, unless both ends are named, as
/// in `Display -> PC`.
fn arrow(header: &str) -> Option<DirectionHint> {
    let arrows = pattern!(r"<[\w .:/-]*\w>|([-=]*>+|[→⇒»])|(<+[-=]*|[←⇐«])");
    let found =
        arrows.captures_iter(header).find(|found| found.get(1).or(found.get(2)).is_some())?;
    let (start, end) = (found.get_match().start(), found.get_match().end());
    let direction = if found.get(1).is_some() { Direction::Host } else { Direction::Device };
    let [left] = groups(pattern!(r"(\w*)\s*$"), &header[..start])?;
    let [right] = groups(pattern!(r"^\s*([a-z]\w*|)"), &header[end..])?;
    // A `<` directly before a letter opens a tag, such as `<STX`.
    if !header[end..].starts_with(|c: char| c.is_whitespace() || c == ')' || c == ']' || c == ':')
        && found.get_match().as_str() == "<"
        && left.is_empty()
    {
        return None;
    }
    let is_reversed = !left.is_empty()
        && !right.is_empty()
        && (direction_of_wire(left) == Direction::Device
            || direction_of_wire(right) == Direction::Host);
    Some(DirectionHint {
        direction: if is_reversed { direction.opposite() } else { direction },
        end,
        is_certain: false,
    })
}
