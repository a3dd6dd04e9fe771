//! Learns which templates of a file hold traffic, and in which direction.

mod payloads;

use std::collections::HashMap;

use self::payloads::PayloadRules;
use super::direction::{DirectionHint, direction_hint};
use super::line::{self, Candidate, LogLine, MAX_LABEL};
use super::template::{LATER_FIELD, Template, key};
use crate::capture::Options;
use crate::capture::text::FileHead;
use crate::capture::text::notation_detector::is_sentence;
use crate::capture::text::time_unit::TimeUnit;
use crate::wire::Direction;
use crate::wire::notation::{self, Field, Style};

/// Beyond this many templates, those without traffic are forgotten. This bounds memory.
const MAX_TEMPLATES: usize = 2048;
/// A heading must be within this many lines, which leaves room for a title.
const MAX_TITLE_LINES: usize = 10;

/// The entry that further lines may continue.
#[derive(Default)]
struct Entry {
    /// The text of its first line, up to any bytes.
    label: String,
    has_time: bool,
    /// False if the first line is only a header, and the bytes are on the lines under it.
    has_bytes: bool,
}

pub(super) struct LogShape {
    options: Options,
    templates: Vec<Template>,
    by_key: HashMap<String, usize>,
    entry: Entry,
    line_count: usize,
    time_unit: Option<TimeUnit>,
    /// True for a few `--text` lines, or with a notation from `--format`: all is meant as bytes.
    is_all_bytes: bool,
    is_one_string: bool,
    /// The style of the main template.
    pub(super) style: Option<Style>,
}

impl LogShape {
    pub(super) fn new(head: &FileHead) -> Self {
        let is_heading = |line: &&str| !line.contains(|c: char| c.is_ascii_digit());
        let heading = head
            .lines()
            .take(MAX_TITLE_LINES)
            .filter(is_heading)
            .find_map(|line| TimeUnit::in_heading(line.split([',', ';', '\t', '|']).next()?));
        let numbers = head.lines().filter_map(|line| Some(&line[line::leading_number(line)?]));
        Self {
            options: head.options.clone(),
            templates: Vec::new(),
            by_key: HashMap::new(),
            entry: Entry::default(),
            line_count: 0,
            time_unit: heading.or_else(|| TimeUnit::of_numbers(numbers)),
            is_all_bytes: head.is_pasted && head.is_few_strings() || head.notation.is_some(),
            is_one_string: head.is_pasted && head.lines().count() == 1,
            style: None,
        }
    }

    /// Parses a block of lines, and learns from all of them before any is read.
    pub(super) fn learn<'a>(&mut self, texts: impl Iterator<Item = &'a str>) -> Vec<LogLine<'a>> {
        if self.templates.len() > MAX_TEMPLATES {
            self.templates.retain(|template| template.is_payload);
            self.templates.truncate(MAX_TEMPLATES / 2);
            self.by_key = self.templates.iter().map(|it| it.key.clone()).zip(0..).collect();
        }
        let lines = texts.map(|text| self.parse(text)).collect();
        self.templates.iter_mut().for_each(|template| template.examine(&self.options));
        self.choose_payloads();
        self.choose_directions();
        lines
    }

    pub(super) fn template(&self, candidate: &Candidate) -> &Template {
        &self.templates[candidate.template]
    }

    /// The fields of a line that are traffic. One in another style than the first only shows the
    /// same bytes again.
    pub(super) fn payloads<'a>(
        &'a self,
        line: &'a LogLine<'_>,
    ) -> impl Iterator<Item = &'a Candidate> + Clone {
        let chosen = line.candidates.iter().filter(|it| self.template(it).is_payload);
        let first = chosen.clone().find(|it| it.field.is_clear).or(chosen.clone().next());
        let later = chosen.filter(move |it| {
            first.is_some_and(|first| {
                it.field.is_clear
                    && it.field.style == first.field.style
                    && it.field.span.start > first.field.span.start
            })
        });
        first.into_iter().chain(later)
    }

    fn parse<'a>(&mut self, text: &'a str) -> LogLine<'a> {
        let mut line = LogLine::new(text, self.time_unit);
        line.is_comment = !self.is_one_string && notation::is_comment(text);
        if line.is_comment {
            return line;
        }
        self.line_count += 1;
        let mut fields = line.fields(|bytes| self.options.score(bytes));
        let first_clear = fields.iter().position(|field| field.is_clear);
        let label_end = first_clear.map_or(line.text.len(), |at| fields[at].span.start);
        let is_settled = first_clear.is_some_and(|at| !fields[at].is_open_at_start);
        let label = &line.text[..line.text.floor_char_boundary(label_end.min(MAX_LABEL))];
        let has_time = line.time.is_some();
        let hint = (!is_settled || !has_time).then(|| direction_hint(label, has_time)).flatten();
        line.starts_entry |= hint.is_some();
        if !is_settled {
            self.add_plain_text(&line, hint.as_ref(), first_clear, &mut fields);
        }
        if line.starts_entry {
            let end = fields
                .iter()
                .find(|it| it.is_clear)
                .map_or(label.len(), |it| it.span.start.min(label.len()));
            self.entry =
                Entry { label: label[..end].into(), has_time, has_bytes: first_clear.is_some() };
        }
        let mut label_start = 0;
        for field in fields {
            let label = self.label(&line, label_start, field.span.start);
            label_start = if field.is_clear { field.span.end } else { label_start };
            let template = self.template_for(&label, has_time || self.entry.has_time, &field);
            self.templates[template].add(&field, line.text_of(&field));
            line.candidates.push(Candidate { field, label, template });
        }
        line
    }

    /// Plain text has no form to be found by. It is what follows the label, so this adds the rest of
    /// the line as a field, or starts a text with escapes there.
    fn add_plain_text(
        &self,
        line: &LogLine<'_>,
        hint: Option<&DirectionHint>,
        clear: Option<usize>,
        fields: &mut Vec<Field>,
    ) {
        let end = clear.map_or(line.text.len(), |at| fields[at].span.start);
        let starts = line.text_starts(hint, end);
        let is_known = |&&start: &&usize| {
            let known = self.by_key.get(&key(&self.label(line, 0, start)));
            known.is_some_and(|&index| self.templates[index].has_clear)
        };
        let known = starts.iter().rfind(is_known);
        let whole = starts
            .first()
            .filter(|_| self.is_one_string && !line.starts_entry && !line.text.contains(' '));
        let Some(&start) = whole.or(known).or(starts.last()) else { return };
        if let Some(at) = clear {
            if !is_sentence(&line.text[start..end]) || known.is_some() {
                fields[at].span.start = start;
                fields.retain(|field| field.is_clear || field.span.end <= start);
            }
        } else if let Some(rest) = line.rest(start) {
            let is_same = |field: &Field| {
                field.span.start == start && field.span.end >= rest.span.end.min(start + 2)
                    || field.span.start > start
                        && (field.is_quoted
                            || line.text[start..field.span.start].len() == 1
                                && line.is_apart_from_label(field))
            };
            // The last row of a dump may be too short to be clear.
            let is_row = !fields.is_empty()
                && pattern!(r"^\h{4,8}:?\s+\h\h(?:\s+\h\h)*\s*$").is_match(line.text_of(&rest));
            if !is_row
                && !fields.iter().any(is_same)
                && (self.is_one_string || !is_sentence(line.text_of(&rest)))
            {
                fields.insert(fields.partition_point(|field| field.span.start < start), rest);
            }
        }
    }

    /// The label of the field at `end`. A line under a header takes the header's label too.
    fn label(&self, line: &LogLine<'_>, start: usize, end: usize) -> String {
        let own = &line.text[start..end];
        let own = &own[own.ceil_char_boundary(own.len().saturating_sub(MAX_LABEL))..];
        let is_bare = || key(own).bytes().all(|byte| b"# ".contains(&byte));
        match (start, line.starts_entry) {
            (1.., _) => format!("{LATER_FIELD}{own}"),
            (_, false) if is_bare() => self.entry.label.clone(),
            (_, false) if !self.entry.has_bytes => format!("{} {own}", self.entry.label),
            _ => own.into(),
        }
    }

    fn template_for(&mut self, label: &str, has_time: bool, field: &Field) -> usize {
        let templates = &mut self.templates;
        *self.by_key.entry(key(label)).or_insert_with_key(|key| {
            templates.push(Template::new(key.clone(), label, has_time, field.style));
            templates.len() - 1
        })
    }

    fn choose_payloads(&mut self) {
        let rules = PayloadRules::new(&self.templates, self.line_count, self.is_all_bytes);
        self.style = rules.main_style();
        let chosen: Vec<_> = self.templates.iter().map(|it| rules.is_payload(it)).collect();
        for (template, is_payload) in self.templates.iter_mut().zip(chosen) {
            template.is_payload = is_payload;
        }
    }

    /// The frames' own form outranks the label. But requests under a "received" label are an echo
    /// if another template holds what was sent, and the doctor must see that.
    fn choose_directions(&mut self) {
        use Direction::{Device, Host, Unknown};
        let any = |test: &dyn Fn(&Template) -> bool| {
            self.templates.iter().any(|it| it.is_payload && test(it))
        };
        let is_swapped = any(&|it| it.labelled == Device && it.sender == Some(Host))
            && any(&|it| it.labelled == Host && it.sender == Some(Device));
        let has_sent = !is_swapped && any(&|it| it.labelled == Host);
        let has_side =
            [Host, Device].map(|side| any(&|it| it.sender.unwrap_or(it.labelled) == side));
        for it in self.templates.iter_mut().filter(|it| it.is_payload) {
            it.direction = match (it.labelled, it.sender) {
                (labelled, None) => labelled,
                (Device, _) if has_sent => Device,
                // Without a checksum, a wrong request can have the form of a reply.
                (Host, _) if it.is_label_certain && !it.is_verified && !is_swapped => Host,
                // Without the other side, this label may yet turn out to stand for both.
                (Unknown, Some(sender)) if sender != Unknown => {
                    let is_log = it.has_time || it.count > 1;
                    if is_log && it.words().next().is_some() && has_side[sender.opposite() as usize]
                    {
                        sender
                    } else {
                        Unknown
                    }
                }
                (_, Some(sender)) => sender,
            };
        }
    }
}
