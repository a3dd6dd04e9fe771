//! Finds Pioneer frames. They have no length field, so a body is told by its shape.

use super::grammar::{self, Form, MAX_BODY_LEN, Name};
use super::rules::RuleTracker;
use crate::protocol::framer::{FrameMatch, Framer, NeedMore, Scan, ScanInput, hex_byte};
use crate::protocol::{
    Address, Check, Command, ETX, Family, Frame, FrameNote, Overrides, Role, Rule, STX, Status,
};
use crate::wire::Direction;
use crate::wire::text::is_printable;

/// A body with more unprintable bytes than this has run into other data.
const MAX_UNPRINTABLE: usize = 2;
/// The length of the shortest bare-data reply of the old sets.
const MIN_BARE_DATA_LEN: usize = 12;

pub(super) struct PioneerFramer {
    family: Family,
    rules: RuleTracker,
    /// The link has carried a Pioneer frame that is unlikely to be a chance match.
    is_confirmed: bool,
    /// The link has carried a reply with a checksum, so bare data would be damage.
    has_checksums: bool,
    /// The link has carried bare data. Such old sets do not echo commands.
    has_bare_data: bool,
    /// A request with a wildcard has been answered, as televisions do and monitors with IDs do not.
    answers_wildcards: bool,
    /// The request that has not been answered yet.
    pending: Option<PendingRequest>,
    /// The display that was addressed last. Replies carry no ID.
    display: Option<Address>,
}

#[derive(Clone, Copy)]
struct PendingRequest {
    name: Name,
    total: u8,
}

impl PioneerFramer {
    pub(super) fn new(family: Family, overrides: &Overrides) -> Self {
        Self {
            family,
            rules: RuleTracker::new(overrides.pioneer_rule.map(Rule::from)),
            is_confirmed: false,
            has_checksums: false,
            has_bare_data: false,
            answers_wildcards: false,
            pending: None,
            display: None,
        }
    }

    fn scan_from_stx(&self, input: &ScanInput<'_>) -> Scan {
        let text = input.bytes()[1..].iter().take(MAX_BODY_LEN);
        let mut at = 1 + text.take_while(|&&byte| is_printable(byte) && byte != b'<').count();
        if input.get(at)? == Some(ETX)
            && let Some(found) = self.whole(input, input.span(0, at + 1))
        {
            return Ok(Some(found));
        }
        let trusted = self.is_confirmed || input.families.is_only(self.family);
        if !trusted && input.opening(0)?.is_none() {
            return Ok(None);
        }

        let (mut first_unprintable, mut unprintable) = (None, 0);
        while let Some(byte) = input.get(at)?.filter(|_| at <= MAX_BODY_LEN + 1) {
            // If more text and another ETX follow, this ETX is a corrupted or added byte.
            if byte == ETX && !self.has_later_etx(input, at + 1)? {
                let bytes = input.span(0, at + 1);
                let whole = self
                    .whole(input, bytes)
                    .filter(|found| unprintable == 0 || found.frame.status == Status::Bad);
                let damaged = || self.damaged(input, bytes, FrameNote::BadShape);
                return Ok(whole.or_else(|| (at > 1).then(damaged)));
            }
            if input.opening(at)?.is_some() {
                break;
            }
            if !is_printable(byte) {
                unprintable += 1;
                first_unprintable.get_or_insert(at);
                if unprintable > MAX_UNPRINTABLE {
                    break;
                }
            }
            at += 1;
        }
        // A single unprintable byte at the very end is a corrupted ETX.
        let end = first_unprintable.filter(|&first| first + 1 < at).unwrap_or(at);
        let end = self.end_without_etx(input, end).unwrap_or(end);
        Ok((end > 3).then(|| self.damaged(input, input.span(0, end), FrameNote::CutShort)))
    }

    /// Whether only text lies between this offset and another ETX.
    fn has_later_etx(&self, input: &ScanInput<'_>, from: usize) -> Result<bool, NeedMore> {
        let input = input.ending_at_idle_gap();
        let mut at = from;
        while at <= MAX_BODY_LEN && input.get(at)?.is_some_and(|c| is_printable(c) && c != b'<') {
            at += 1;
        }
        Ok(input.get(at)? == Some(ETX))
    }

    /// Where a reply that lost its ETX ends, if its checksum or its request shows that.
    fn end_without_etx(&self, input: &ScanInput<'_>, end: usize) -> Option<usize> {
        let text = input.span(0, end);
        let holds = |&len: &usize| self.check(&text[..len], len).is_some_and(Check::holds);
        let echoed = || {
            let total = |&len: &usize| Rule::Plain.compute(text.get(1..len).unwrap_or_default());
            [4, 7].into_iter().find(|len| {
                self.pending.is_some_and(|pending| total(len) == u16::from(pending.total))
            })
        };
        let is_report = matches!(text.get(1), Some(b'G' | b'Q'));
        let found = (10..=end).rev().filter(|_| is_report).find(holds).or_else(echoed);
        // One extra byte is a corrupted ETX, and stays in the frame. Several are other data.
        found.filter(|&len| len + 1 < end)
    }

    /// Finds a frame with a lost or corrupted STX, by searching back from its ETX.
    fn scan_from_etx(&self, input: &ScanInput<'_>) -> Option<FrameMatch> {
        let noise = input.noise();
        let text = noise.iter().rev().take(MAX_BODY_LEN).take_while(|&&c| is_printable(c)).count();
        let is_valid = |&len: &usize| {
            let frame = [&[STX], input.span(len, 1)].concat();
            self.whole(input, &frame).is_some_and(|found| found.frame.status.is_valid())
        };
        let len =
            [text, text.saturating_sub(1)].into_iter().filter(|&len| len >= 3).find(is_valid)?;
        let reach_back = if noise.len() == len + 1 { len + 1 } else { len };
        let found = self.damaged(input, input.span(reach_back, 1), FrameNote::BadDelimiter);
        Some(FrameMatch { len: 1, reach_back, ..found })
    }

    /// Identifies a frame from STX through ETX. `None` if its body matches no known format.
    fn whole(&self, input: &ScanInput<'_>, bytes: &[u8]) -> Option<FrameMatch> {
        let body = &bytes[1..bytes.len() - 1];
        let name = grammar::name(body).ok().map(|(_, name)| name);
        let reply = |form: Form, name: Option<Name>| {
            let command = name.and_then(|name| Command::new(&name));
            Frame { form: form as u8, command, ..Frame::new(self.family, Role::Reply) }
        };
        // One flipped bit turns the G of `GAA` into a hex digit, and its reply into a request to CA.
        let is_corrupted_reply =
            input.wire != Direction::Host && body.len() > 8 && self.is_report(body);
        let frame =
            if let Some((id, name, _)) = grammar::request(body).filter(|_| !is_corrupted_reply) {
                return Some(self.request(id, name, bytes.len()));
            } else if let Some((name, _)) = grammar::echo(body) {
                Frame { refused: matches!(body, b"ERR" | b"XXX"), ..reply(Form::Echo, Some(name)) }
            } else if body.len() > 6 && self.is_report(body) {
                let frame = reply(Form::Report, name);
                // Two service queries are documented without a checksum on some sets.
                let may_lack_one =
                    body.starts_with(b"QNG") || body.starts_with(b"QMT") && body.len() == 11;
                match self.check(bytes, bytes.len() - 1) {
                    Some(check) if check.holds() || !may_lack_one => {
                        self.rules.validate(frame, check, self.display)
                    }
                    _ if may_lack_one => frame,
                    _ => return None,
                }
            } else if body.len() >= MIN_BARE_DATA_LEN && self.expects_bare_data(input) {
                reply(Form::Data, None)
            } else if let (Ok(([], total)), Some(pending)) = (hex_byte(body), self.pending)
                && total == pending.total
            {
                reply(Form::Total, None)
            } else {
                return None;
            };
        Some(FrameMatch::new(frame, bytes.len()))
    }

    fn request(&self, id: [u8; 2], name: Name, len: usize) -> FrameMatch {
        let address = Address::Pattern(id);
        let frame = Frame {
            form: Form::Request as u8,
            address: Some(address),
            command: Command::new(&name),
            ..Frame::new(self.family, Role::Request)
        };
        let is_answerable = !address.is_wild() || self.answers_wildcards && id == *b"**";
        let expects_reply = is_answerable && (grammar::is_query(name) || !self.has_bare_data);
        FrameMatch { expects_reply, ..FrameMatch::new(frame, len) }
    }

    /// Whether a body starts like the reply to a query, or would if its first letter were repaired.
    fn is_report(&self, body: &[u8]) -> bool {
        let is_answered_by = |pending: PendingRequest| {
            grammar::is_query(pending.name) && body[1..3] == pending.name[1..]
        };
        matches!(body[0], b'G' | b'Q') || self.pending.is_some_and(is_answered_by)
    }

    fn expects_bare_data(&self, input: &ScanInput<'_>) -> bool {
        let was_asked = self.pending.is_some_and(|pending| pending.name[0] == b'G');
        let is_assumed = input.families.is_only(self.family) && self.pending.is_none();
        input.wire != Direction::Host && !self.has_checksums && (was_asked || is_assumed)
    }

    /// The checksum that ends at `end`, under the rule that matches, or else the expected rule.
    fn check(&self, bytes: &[u8], end: usize) -> Option<Check> {
        let from = usize::from(bytes[0] == STX);
        let received = grammar::checksum(&bytes[from..end])?;
        let rule = self.rules.expected(self.display, bytes[from]);
        let check = Check::new(rule, bytes, from..end - 2, end - 2, received.into());
        Some(check.other().filter(|other| other.holds() && !check.holds()).unwrap_or(check))
    }

    fn damaged(&self, input: &ScanInput<'_>, bytes: &[u8], remark: FrameNote) -> FrameMatch {
        let (from, body) = grammar::body(bytes);
        let named = |at| grammar::name(body.get(at..)?).ok().map(|(_, name)| name);
        let id = grammar::id(body).ok().map(|(_, id)| id).filter(|_| named(2).is_some());
        let is_request = match input.wire {
            Direction::Unknown => {
                body.len() <= 12 && (id.is_some() || named(0).is_none() && self.pending.is_none())
            }
            wire => wire == Direction::Host,
        };
        let mut frame =
            Frame::new(self.family, if is_request { Role::Request } else { Role::Reply });
        if is_request {
            frame.address = id.map(Address::Pattern);
            frame.command = id.and(named(2)).and_then(|name| Command::new(&name));
        } else if let Some(name) = named(0) {
            frame.command = Command::new(&name);
            frame.check = self.check(bytes, from + body.len()).filter(|_| grammar::is_query(name));
        }
        FrameMatch::new(frame.malformed(remark), bytes.len())
    }
}

impl Framer for PioneerFramer {
    fn scan(&self, input: &ScanInput<'_>) -> Scan {
        match input.bytes()[0] {
            STX => self.scan_from_stx(input),
            ETX if self.is_confirmed => Ok(self.scan_from_etx(input)),
            _ => Ok(None),
        }
    }

    fn learn(&mut self, found: &FrameMatch, bytes: &[u8], _wire: Direction) {
        let (frame, body) = (&found.frame, grammar::body(bytes).1);
        let form = Form::of(frame);
        if frame.role == Role::Request {
            self.display = frame.address.or(self.display);
            self.pending = grammar::request(body).map(|(_, name, _)| PendingRequest {
                name,
                total: Rule::Plain.compute(&body[2..]) as u8,
            });
            self.is_confirmed |= form == Form::Request;
            return;
        }
        if frame.status.is_valid() && self.pending.take().is_some() {
            self.answers_wildcards |= self.display == Some(Address::Pattern(*b"**"));
        }
        self.pending = None;
        self.is_confirmed |= frame.status == Status::Ok || form == Form::Echo && body.len() > 3;
        self.has_checksums |= frame.status == Status::Ok;
        self.has_bare_data = form == Form::Data || self.has_bare_data && form != Form::Echo;
        if let Some(check) = frame.check.filter(|_| form == Form::Report) {
            self.rules.learn(check, self.display);
        }
    }
}
