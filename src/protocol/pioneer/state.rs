//! What has been learnt about one Pioneer link, and how that identifies a whole frame.
//!
//! Replies carry no ID, and some have no name or checksum either. So a reply is read together with
//! the request before it, and with the kinds of reply that this link has carried.

use super::grammar::{
    self, ARGUMENT_LEN, BODY_AT, Body, CHECKSUM_LEN, Form, ID_LEN, MAX_ECHO_LEN, NAME_LEN, Name,
};
use super::rules::RuleTracker;
use crate::protocol::framer::{FrameMatch, ScanInput};
use crate::protocol::parse::hex_byte;
use crate::protocol::{Address, Check, Command, Family, Frame, Overrides, Role, Rule, STX, Status};
use crate::wire::Direction;

/// The length of the shortest bare-data reply of the old sets.
const MIN_BARE_DATA_LEN: usize = 12;

/// A request's body with one argument. A longer one is rare, and may be a corrupted report.
const USUAL_REQUEST_LEN: usize = ID_LEN + NAME_LEN + ARGUMENT_LEN;
/// The body of the `QMT` reply that has no checksum.
const UNCHECKED_QMT_LEN: usize = 11;

pub(super) struct LinkState {
    pub(super) family: Family,
    rules: RuleTracker,
    /// The link has carried a Pioneer frame that is unlikely to be a chance match.
    pub(super) is_confirmed: bool,
    /// The link has carried a reply with a checksum, so bare data would be damage.
    has_checksums: bool,
    /// The link has carried bare data. Such old sets do not echo commands.
    has_bare_data: bool,
    /// A request with a wildcard has been answered, as televisions do and monitors with IDs do not.
    answers_wildcards: bool,
    /// The request that has not been answered yet.
    pub(super) pending: Option<PendingRequest>,
    /// The display that was addressed last. Replies carry no ID.
    display: Option<Address>,
}

#[derive(Clone, Copy)]
pub(super) struct PendingRequest {
    name: Name,
    /// The low byte of the sum of its characters after the ID. An echo has the same sum.
    pub(super) total: u8,
}

impl LinkState {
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

    /// Identifies the frame `bytes`, from STX through ETX. `None` if it matches no known format.
    #[inline(always)]
    pub(super) fn identify(
        &self,
        input: &ScanInput<'_>,
        bytes: &[u8],
        body: Body,
    ) -> Option<FrameMatch> {
        let text = &bytes[BODY_AT..bytes.len() - 1];
        // One flipped bit turns the G of `GAA` into a hex digit, and its reply into a request to CA.
        let is_corrupted_report = || {
            input.wire != Direction::Host && text.len() > USUAL_REQUEST_LEN && self.is_report(text)
        };
        let frame = match body {
            Body::Request { id, name } if !is_corrupted_report() => {
                return Some(self.request(id, name, bytes.len()));
            }
            Body::Echo { name } => Frame {
                refused: matches!(text, b"ERR" | b"XXX"),
                ..self.reply(Form::Echo, Some(name))
            },
            _ if text.len() > MAX_ECHO_LEN && self.is_report(text) => self.report(bytes, text)?,
            _ if text.len() >= MIN_BARE_DATA_LEN && self.expects_bare_data(input) => {
                self.reply(Form::Data, None)
            }
            _ if hex_byte(text) == Ok((&[], self.pending?.total)) => self.reply(Form::Total, None),
            _ => return None,
        };
        Some(FrameMatch::new(frame, bytes.len()))
    }

    fn request(&self, id: [u8; ID_LEN], name: Name, len: usize) -> FrameMatch {
        let address = Address::Pattern(id);
        let frame = Frame {
            form: Form::Request as u8,
            address: Some(address),
            command: Command::new(&name),
            ..Frame::new(self.family, Role::Request)
        };
        let is_answerable = !address.is_wildcard() || self.answers_wildcards && id == *b"**";
        let expects_reply = is_answerable && (grammar::is_query(name) || !self.has_bare_data);
        FrameMatch { expects_reply, ..FrameMatch::new(frame, len) }
    }

    fn reply(&self, form: Form, name: Option<Name>) -> Frame {
        let command = name.and_then(|name| Command::new(&name));
        Frame { form: form as u8, command, ..Frame::new(self.family, Role::Reply) }
    }

    /// The reply to a query. `None` if it lacks a checksum that it must have.
    fn report(&self, bytes: &[u8], text: &[u8]) -> Option<Frame> {
        let frame = self.reply(Form::Report, grammar::name(text).ok().map(|(_, name)| name));
        // Two service queries are documented without a checksum on some sets.
        let may_lack_checksum =
            text.starts_with(b"QNG") || text.starts_with(b"QMT") && text.len() == UNCHECKED_QMT_LEN;
        match self.checksum(bytes, bytes.len() - 1) {
            Some(check) if check.is_valid() || !may_lack_checksum => {
                Some(self.rules.validate(frame, check, self.display))
            }
            _ => may_lack_checksum.then_some(frame),
        }
    }

    /// Whether a body starts like the reply to a query, or would if its first letter were repaired.
    fn is_report(&self, body: &[u8]) -> bool {
        let is_answered_by = |pending: PendingRequest| {
            grammar::is_query(pending.name) && body[1..NAME_LEN] == pending.name[1..]
        };
        matches!(body[0], b'G' | b'Q') || self.pending.is_some_and(is_answered_by)
    }

    fn expects_bare_data(&self, input: &ScanInput<'_>) -> bool {
        let was_asked = self.pending.is_some_and(|pending| pending.name[0] == b'G');
        let is_assumed = input.families.is_only(self.family) && self.pending.is_none();
        input.wire != Direction::Host && !self.has_checksums && (was_asked || is_assumed)
    }

    /// The checksum that ends at `end`, under the rule that matches, or else the expected rule.
    pub(super) fn checksum(&self, bytes: &[u8], end: usize) -> Option<Check> {
        let from = usize::from(bytes[0] == STX);
        let received = grammar::checksum(&bytes[from..end])?;
        let rule = self.rules.expected(self.display, bytes[from]);
        let check =
            Check::new(rule, bytes, from..end - CHECKSUM_LEN, end - CHECKSUM_LEN, received.into());
        Some(check.other().filter(|other| other.is_valid() && !check.is_valid()).unwrap_or(check))
    }

    /// Updates the state from a frame that the decoder accepted.
    pub(super) fn learn(&mut self, frame: &Frame, bytes: &[u8]) {
        let (form, body) = (Form::of(frame), grammar::body(bytes).1);
        if frame.role == Role::Request {
            self.display = frame.address.or(self.display);
            let name = match (frame.command, frame.status.is_valid()) {
                (Some(command), true) => Some(command.start()),
                _ => grammar::request(body).map(|(_, name, _)| name),
            };
            self.pending = name.map(|name| PendingRequest {
                name,
                total: Rule::Plain.compute(&body[ID_LEN..]) as u8,
            });
            self.is_confirmed |= form == Form::Request;
            return;
        }
        if frame.status.is_valid() && self.pending.is_some() {
            self.answers_wildcards |= self.display == Some(Address::Pattern(*b"**"));
        }
        self.pending = None;
        self.is_confirmed |=
            frame.status == Status::Ok || form == Form::Echo && body.len() > NAME_LEN;
        self.has_checksums |= frame.status == Status::Ok;
        self.has_bare_data = form == Form::Data || self.has_bare_data && form != Form::Echo;
        if let Some(check) = frame.check.filter(|_| form == Form::Report) {
            self.rules.learn(check, self.display);
        }
    }
}
