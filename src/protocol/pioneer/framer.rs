//! Finds Pioneer frames. They have no length field, so a body is told by its shape.

use super::grammar::{self, Form, MAX_BODY_LEN, Name};
use super::rules::Rules;
use crate::protocol::framer::{FrameMatch, Framer, NeedMore, Scan, ScanInput, hex_byte};
use crate::protocol::{
    Address, Check, Command, ETX, Family, Frame, FrameNote, Overrides, Role, Rule, STX, Status,
};
use crate::wire::Direction;
use crate::wire::text::is_printable;

/// A body with more unprintable bytes than this has run on into something else.
const MAX_ODD_BYTES: usize = 2;
/// The shortest of the replies that old sets give.
const SHORTEST_DATA: usize = 12;

pub(super) struct PioneerFramer {
    family: Family,
    rules: Rules,
    /// The link has shown a frame that is beyond chance.
    believed: bool,
    /// The link has shown a reply with a checksum, so bare data would be damage.
    has_checksums: bool,
    /// The link has shown bare data. Such old sets echo nothing.
    has_bare_data: bool,
    /// A request with a wildcard has been answered, as televisions do and monitors with IDs do not.
    answers_wildcards: bool,
    /// The request that has not been answered yet.
    asked: Option<Asked>,
    /// The display that was addressed last, since replies do not say who speaks.
    display: Option<Address>,
}

#[derive(Clone, Copy)]
struct Asked {
    name: Name,
    total: u8,
}

impl PioneerFramer {
    pub(super) fn new(family: Family, overrides: &Overrides) -> Self {
        Self {
            family,
            rules: Rules::new(overrides.pioneer_rule.map(Rule::from)),
            believed: false,
            has_checksums: false,
            has_bare_data: false,
            answers_wildcards: false,
            asked: None,
            display: None,
        }
    }

    fn scan_from_stx(&self, view: &ScanInput<'_>) -> Scan {
        let text = view.bytes()[1..].iter().take(MAX_BODY_LEN);
        let mut at = 1 + text.take_while(|&&byte| is_printable(byte) && byte != b'<').count();
        if view.get(at)? == Some(ETX)
            && let Some(found) = self.whole(view, view.span(0, at + 1))
        {
            return Ok(Some(found));
        }
        let trusted = self.believed || view.families.is_only(self.family);
        if !trusted && view.opening(0)?.is_none() {
            return Ok(None);
        }

        let (mut first_odd, mut odd_bytes) = (None, 0);
        while let Some(byte) = view.get(at)?.filter(|_| at <= MAX_BODY_LEN + 1) {
            // An ETX in mid-text is a damaged or added byte, if another closes the text.
            if byte == ETX && !self.runs_on(view, at + 1)? {
                let bytes = view.span(0, at + 1);
                let whole = self
                    .whole(view, bytes)
                    .filter(|found| odd_bytes == 0 || found.frame.status == Status::Bad);
                let damaged = || self.damaged(view, bytes, FrameNote::BadShape);
                return Ok(whole.or_else(|| (at > 1).then(damaged)));
            }
            if view.opening(at)?.is_some() {
                break;
            }
            if !is_printable(byte) {
                odd_bytes += 1;
                first_odd.get_or_insert(at);
                if odd_bytes > MAX_ODD_BYTES {
                    break;
                }
            }
            at += 1;
        }
        // One unprintable byte at the very end is what became of ETX.
        let end = first_odd.filter(|&odd| odd + 1 < at).unwrap_or(at);
        let end = self.end_without_etx(view, end).unwrap_or(end);
        Ok((end > 3).then(|| self.damaged(view, view.span(0, end), FrameNote::CutShort)))
    }

    /// Whether a little more text and an ETX follow.
    fn runs_on(&self, view: &ScanInput<'_>, from: usize) -> Result<bool, NeedMore> {
        let view = view.settled();
        let mut at = from;
        while at <= MAX_BODY_LEN && view.get(at)?.is_some_and(|c| is_printable(c) && c != b'<') {
            at += 1;
        }
        Ok(view.get(at)? == Some(ETX))
    }

    /// Where a reply that lost its ETX ends, if its checksum or its request gives that away.
    fn end_without_etx(&self, view: &ScanInput<'_>, end: usize) -> Option<usize> {
        let text = view.span(0, end);
        let holds = |&len: &usize| self.check(&text[..len], len).is_some_and(Check::holds);
        let echoed = || {
            let total = |&len: &usize| Rule::Plain.compute(text.get(1..len).unwrap_or_default());
            [4, 7]
                .into_iter()
                .find(|len| self.asked.is_some_and(|asked| total(len) == u16::from(asked.total)))
        };
        let is_report = matches!(text.get(1), Some(b'G' | b'Q'));
        let found = (10..=end).rev().filter(|_| is_report).find(holds).or_else(echoed);
        // One byte more is a spoilt ETX, and several are something else.
        found.filter(|&len| len + 1 < end)
    }

    /// A frame that has lost or spoilt its STX, found from its ETX.
    fn scan_from_etx(&self, view: &ScanInput<'_>) -> Option<FrameMatch> {
        let noise = view.noise();
        let text = noise.iter().rev().take(MAX_BODY_LEN).take_while(|&&c| is_printable(c)).count();
        let is_valid = |&len: &usize| {
            let frame = [&[STX], view.span(len, 1)].concat();
            self.whole(view, &frame).is_some_and(|found| found.frame.status.is_valid())
        };
        let len =
            [text, text.saturating_sub(1)].into_iter().filter(|&len| len >= 3).find(is_valid)?;
        let reach_back = if noise.len() == len + 1 { len + 1 } else { len };
        let found = self.damaged(view, view.span(reach_back, 1), FrameNote::BadDelimiter);
        Some(FrameMatch { len: 1, reach_back, ..found })
    }

    /// The frame that these bytes, from STX through ETX, make if they have a known shape.
    fn whole(&self, view: &ScanInput<'_>, bytes: &[u8]) -> Option<FrameMatch> {
        let body = &bytes[1..bytes.len() - 1];
        let name = grammar::name(body).ok().map(|(_, name)| name);
        let reply = |form: Form, name: Option<Name>| {
            let command = name.and_then(|name| Command::new(&name));
            Frame { form: form as u8, command, ..Frame::new(self.family, Role::Reply) }
        };
        // One flipped bit turns the G of `GAA` into a hex digit, and its reply into a request to CA.
        let is_spoilt_reply =
            view.wire != Direction::Host && body.len() > 8 && self.is_report(body);
        let frame = if let Some((id, name, _)) = grammar::request(body).filter(|_| !is_spoilt_reply)
        {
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
                    self.rules.judge(frame, check, self.display)
                }
                _ if may_lack_one => frame,
                _ => return None,
            }
        } else if body.len() >= SHORTEST_DATA && self.expects_bare_data(view) {
            reply(Form::Data, None)
        } else if let (Ok(([], total)), Some(asked)) = (hex_byte(body), self.asked)
            && total == asked.total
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
        let is_heard = !address.is_wild() || self.answers_wildcards && id == *b"**";
        let expects_reply = is_heard && (grammar::is_query(name) || !self.has_bare_data);
        FrameMatch { expects_reply, ..FrameMatch::new(frame, len) }
    }

    /// Whether a body starts as a query's reply does, or would with its first letter mended.
    fn is_report(&self, body: &[u8]) -> bool {
        let answers = |asked: Asked| grammar::is_query(asked.name) && body[1..3] == asked.name[1..];
        matches!(body[0], b'G' | b'Q') || self.asked.is_some_and(answers)
    }

    fn expects_bare_data(&self, view: &ScanInput<'_>) -> bool {
        let was_asked = self.asked.is_some_and(|asked| asked.name[0] == b'G');
        let is_given = view.families.is_only(self.family) && self.asked.is_none();
        view.wire != Direction::Host && !self.has_checksums && (was_asked || is_given)
    }

    /// The checksum that ends at `end`, under the rule that fits, or else the likelier one.
    fn check(&self, bytes: &[u8], end: usize) -> Option<Check> {
        let from = usize::from(bytes[0] == STX);
        let received = grammar::checksum(&bytes[from..end])?;
        let rule = self.rules.expected(self.display, bytes[from]);
        let check = Check::new(rule, bytes, from..end - 2, end - 2, received.into());
        Some(check.other().filter(|other| other.holds() && !check.holds()).unwrap_or(check))
    }

    fn damaged(&self, view: &ScanInput<'_>, bytes: &[u8], remark: FrameNote) -> FrameMatch {
        let (from, body) = grammar::body(bytes);
        let named = |at| grammar::name(body.get(at..)?).ok().map(|(_, name)| name);
        let id = grammar::id(body).ok().map(|(_, id)| id).filter(|_| named(2).is_some());
        let is_request = match view.wire {
            Direction::Unknown => {
                body.len() <= 12 && (id.is_some() || named(0).is_none() && self.asked.is_none())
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
    fn scan(&self, view: &ScanInput<'_>) -> Scan {
        match view.bytes()[0] {
            STX => self.scan_from_stx(view),
            ETX if self.believed => Ok(self.scan_from_etx(view)),
            _ => Ok(None),
        }
    }

    fn learn(&mut self, found: &FrameMatch, bytes: &[u8], _wire: Direction) {
        let (frame, body) = (&found.frame, grammar::body(bytes).1);
        let form = Form::of(frame);
        if frame.role == Role::Request {
            self.display = frame.address.or(self.display);
            self.asked = grammar::request(body)
                .map(|(_, name, _)| Asked { name, total: Rule::Plain.compute(&body[2..]) as u8 });
            self.believed |= form == Form::Request;
            return;
        }
        if frame.status.is_valid() && self.asked.take().is_some() {
            self.answers_wildcards |= self.display == Some(Address::Pattern(*b"**"));
        }
        self.asked = None;
        self.believed |= frame.status == Status::Ok || form == Form::Echo && body.len() > 3;
        self.has_checksums |= frame.status == Status::Ok;
        self.has_bare_data = form == Form::Data || self.has_bare_data && form != Form::Echo;
        if let Some(check) = frame.check.filter(|_| form == Form::Report) {
            self.rules.learn(check, self.display);
        }
    }
}
