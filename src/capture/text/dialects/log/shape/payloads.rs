//! The rules that say which templates of a file hold traffic.
//!
//! A template with frames is traffic, whatever its label. Damaged frames and unknown protocols have
//! no such proof, so they are judged by their label and by their likeness to the *main* template:
//! the one with the best evidence.

use std::collections::HashSet;

use super::Template;
use crate::wire::Direction;
use crate::wire::notation::Style;

/// What the whole file shows, against which each template is judged.
pub(super) struct PayloadRules<'a> {
    main: Option<&'a Template>,
    /// Of the templates that surely hold traffic: their senders, and their labels' lengths, alone
    /// and with the last word.
    sides: HashSet<Direction>,
    lengths: HashSet<usize>,
    endings: HashSet<(usize, Option<&'a str>)>,
    line_count: usize,
    /// The user meant all of the text as bytes.
    is_all_bytes: bool,
}

impl<'a> PayloadRules<'a> {
    pub(super) fn new(templates: &'a [Template], line_count: usize, is_all_bytes: bool) -> Self {
        let strong =
            templates.iter().filter(|it| (it.has_clear || it.has_frames) && !it.is_off_the_wire());
        let main = strong.clone().max_by_key(|it| {
            let has_clear_frames = it.has_clear && it.has_frames;
            (has_clear_frames, it.has_clear && is_labelled(it), it.has_frames, it.count)
        });
        let has_main_style = |it: &Template| main.is_some_and(|main| main.style == it.style);
        let proven = strong.filter(|it| it.has_frames || is_labelled(it) && has_main_style(it));
        let side = |it: &Template| it.sender.unwrap_or(it.labelled).or(it.labelled);
        Self {
            main,
            sides: proven.clone().map(side).collect(),
            lengths: proven.clone().map(Template::length).collect(),
            endings: proven.map(ending).collect(),
            line_count,
            is_all_bytes,
        }
    }

    pub(super) fn main_style(&self) -> Option<Style> {
        self.main.map(|main| main.style)
    }

    pub(super) fn is_payload(&self, it: &Template) -> bool {
        if it.has_frames {
            return self.are_frames_real(it);
        }
        let is_more_traffic = is_labelled(it) && self.is_like_main(it) && it.has_clear;
        if it.is_off_the_wire() || it.is_later_field() && !is_more_traffic {
            return false;
        }
        match self.main {
            _ if it.has_clear => self.are_clear_bytes_traffic(it),
            None => self.is_traffic_on_its_own(it),
            Some(main) if self.is_paste() => self.is_part_of_paste(it, main),
            Some(_) => self.is_short_read(it),
        }
    }

    /// Plain text can be a frame by chance: `E1` is a BEKA reply, and also an error code in a log
    /// of hex.
    fn are_frames_real(&self, it: &Template) -> bool {
        let is_plain_text = !it.has_clear && it.style == Style::Text;
        !is_plain_text
            || it.is_verified
            || is_labelled(it)
            || self.is_like_main(it)
            || self.is_paste()
    }

    /// For fields that are clearly bytes, but hold no frame.
    fn are_clear_bytes_traffic(&self, it: &Template) -> bool {
        let (is_like_main, is_list) = (self.is_like_main(it), it.style == Style::List);
        if self.is_paste() {
            is_like_main || is_list || is_bare(it) || it.style == Style::Text
        } else if is_labelled(it) {
            is_like_main || is_list || it.is_label_certain && !self.has_side(it.labelled)
        } else if self.main.is_some_and(|main| main.has_frames || is_labelled(main)) {
            let has_both_sides = self.has_side(Direction::Host) && self.has_side(Direction::Device);
            is_like_main && (!has_both_sides || is_bare(it))
        } else {
            is_like_main && (is_list || self.is_common(it))
        }
    }

    /// For a file in which nothing is clearly bytes.
    fn is_traffic_on_its_own(&self, it: &Template) -> bool {
        match it.style {
            _ if self.is_all_bytes => true,
            Style::Text => it.has_time && it.is_label_certain,
            _ => it.looks_like_hex() && (is_labelled(it) || self.is_common(it)),
        }
    }

    fn is_part_of_paste(&self, it: &Template, main: &Template) -> bool {
        let is_like_paste = self.is_like_main(it) && (is_bare(main) || it.looks_like_hex());
        is_bare(it) && (self.is_all_bytes || is_like_paste)
    }

    /// Short reads count if their label is built like one that has longer ones.
    fn is_short_read(&self, it: &Template) -> bool {
        let is_built_alike = it.ends_with_direction && self.lengths.contains(&it.length());
        let is_missing_side =
            !self.has_side(it.labelled) && (is_built_alike || it.looks_like_hex());
        self.is_like_main(it)
            && is_labelled(it)
            && (self.endings.contains(&ending(it)) || is_missing_side)
    }

    /// Whether the file is pasted bytes, with no times and no directions.
    fn is_paste(&self) -> bool {
        self.main.is_some_and(|main| !main.has_time && !is_labelled(main))
    }

    /// Whether it has the main style, or may have it: a short field does not show its style.
    fn is_like_main(&self, it: &Template) -> bool {
        self.main_style().is_some_and(|main| {
            main == it.style || !it.has_clear && (main == Style::Text || it.style != Style::Text)
        })
    }

    /// Whether it is on at least a quarter of the lines.
    fn is_common(&self, it: &Template) -> bool {
        it.count * 4 >= self.line_count
    }

    fn has_side(&self, side: Direction) -> bool {
        self.sides.contains(&side)
    }
}

fn is_labelled(it: &Template) -> bool {
    it.labelled != Direction::Unknown
}

fn ending(it: &Template) -> (usize, Option<&str>) {
    (it.length(), it.words().next_back())
}

/// Whether its label has no words.
fn is_bare(it: &Template) -> bool {
    it.words().next().is_none()
}
