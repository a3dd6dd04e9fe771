//! Handles keys and mouse events.

use crossterm::event::{Event, KeyCode, MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::Position;

use super::{App, Dialog};
use crate::protocol::{Family, Status};
use crate::tui::filters::{FilterSettings, toggle};
use crate::tui::focus::{Page, Pane};
use crate::tui::keys::{self, Action, Motion};
use crate::tui::player::Player;
use crate::tui::prompt::PromptKind;
use crate::tui::search::SearchTarget;
use crate::tui::view::RecordView;

impl App {
    pub(crate) fn handle(&mut self, event: &Event) {
        let key = event.as_key_event();
        let (code, action) = (key.map(|key| key.code), key.as_ref().and_then(keys::action));
        let is_interrupt = action == Some(Action::Quit) && code != Some(KeyCode::Char('q'));
        if key.is_some() {
            self.notices.retain(|notice| !notice.is_note());
        }
        match (&mut self.dialog, code) {
            (Some(_), Some(KeyCode::Esc)) => self.dialog = None,
            (Some(Dialog::Prompt(_)), _) if is_interrupt => self.quit(),
            (Some(Dialog::Prompt(_)), Some(KeyCode::Enter)) => self.submit(),
            (Some(Dialog::Prompt(prompt)), _) => prompt.edit(event),
            (Some(Dialog::Unsaved), Some(KeyCode::Enter | KeyCode::Char('s' | 'w' | 'y'))) => {
                self.ask(PromptKind::SaveAndQuit);
            }
            (Some(Dialog::Unsaved), _) => self.has_quit = action == Some(Action::Quit),
            (None, _) => match (action, event) {
                (Some(action), _) => self.act(action),
                (None, Event::Mouse(mouse)) => self.handle_mouse(mouse),
                (None, _) => {}
            },
        }
    }

    fn handle_mouse(&mut self, mouse: &MouseEvent) {
        let at = Position::new(mouse.column, mouse.row);
        let targets = self.screen_map.targets.iter().filter(|(area, _)| area.contains(at));
        let actions: Vec<_> = targets.map(|&(_, action)| action).collect();
        let pane = actions.iter().find_map(|action| match action {
            Action::Focus(pane) => Some(*pane),
            _ => None,
        });
        let pane = pane.unwrap_or(Pane::List);
        let lines = if pane == Pane::List { 3 } else { 1 };
        match mouse.kind {
            MouseEventKind::Down(MouseButton::Left) => {
                self.notices.retain(|notice| !notice.is_note());
                actions.into_iter().for_each(|action| self.act(action));
            }
            MouseEventKind::ScrollUp => self.move_cursor(pane, Motion::Lines(-lines)),
            MouseEventKind::ScrollDown => self.move_cursor(pane, Motion::Lines(lines)),
            _ => {}
        }
    }

    fn act(&mut self, action: Action) {
        if self.page == Page::Values && self.act_on_values(action) {
            return;
        }
        match action {
            Action::Values => self.show_page(Page::Values),
            Action::Move(motion) => self.move_cursor(self.focus, motion),
            Action::Enter => self.enter(),
            Action::Back => self.back(),
            Action::Doctor if self.page.is_doctor_view() => self.show_page(Page::Records),
            Action::Doctor => self.show_page(Page::Findings),
            Action::Cycle(_) if self.page == Page::Findings => self.show_page(Page::Statistics),
            Action::Cycle(_) if self.page == Page::Statistics => self.show_page(Page::Findings),
            Action::Help if self.page == Page::Help => self.show_page(Page::Records),
            Action::Help => self.show_page(Page::Help),
            Action::Finding(index) if index == self.cursor.finding => self.enter(),
            Action::Finding(index) => {
                self.show_page(Page::Findings);
                self.cursor.finding = index;
            }
            Action::Ask(PromptKind::Export) if self.page.is_doctor_view() => {
                self.ask(PromptKind::Report)
            }
            Action::Ask(question) => self.ask(question),
            Action::Resend => self.edit_request(),
            Action::Pause => self.toggle_pause(),
            Action::Step => {
                self.cursor.follows |= self.feed.player.is_some();
                self.control_player(Player::step);
            }
            Action::Speed(factor) => self.control_player(|player| player.scale_speed(factor)),
            Action::ApplyFamily => self.apply_suggested_family(),
            Action::Learn => self.start_learning(),
            Action::TimeMode => self.clock.cycle(),
            Action::Redraw => self.needs_full_redraw = true,
            Action::Quit => self.quit(),
            _ => {
                self.page = Page::Records;
                self.act_on_records(action);
            }
        }
    }

    fn act_on_records(&mut self, action: Action) {
        match action {
            Action::Cycle(step) => {
                let panes = [Pane::List, Pane::Fields, Pane::Bytes, Pane::Checksum];
                self.focus_on(panes[(self.focus as usize + 4).wrapping_add_signed(step) % 4]);
            }
            Action::Checksum if self.focus == Pane::Checksum => self.focus_on(Pane::List),
            Action::Checksum => self.focus_on(Pane::Checksum),
            Action::Focus(pane) => self.focus_on(pane),
            Action::Row(n) => self.select(n),
            Action::Field(index) => self.select_field(index),
            Action::Byte(at) => self.select_byte(at),
            Action::NextError { is_forward } => {
                let refusals = self.refusals_behind_findings();
                self.start_search(SearchTarget::Error { refusals }, is_forward);
            }
            Action::NextMatch { is_forward } => match self.last_search.clone() {
                Some(target) => self.start_search(target, is_forward),
                None => self.ask(PromptKind::Search),
            },
            Action::RequestOrReply => self.go_to_request_or_reply(),
            Action::Retry => self.go_to_retry(),
            Action::OnlyErrors => self.change_filters(|filters| filters.errors ^= true),
            Action::OnlyFrom(side) => {
                self.change_filters(|filters| toggle(&mut filters.direction, side))
            }
            Action::OnlyFamily(index) => {
                if let Some(family) = Family::all().nth(index) {
                    self.change_filters(|filters| toggle(&mut filters.family, family));
                }
            }
            _ => {}
        }
    }

    /// Changes the filter settings, and filters the list again.
    pub(super) fn change_filters(&mut self, change: impl FnOnce(&mut FilterSettings)) {
        self.filters.finding = None;
        change(&mut self.filters);
        self.view = RecordView::new(self.filters.filter(self.families), self.view.numbers.clone());
        (self.page, self.search) = (Page::Records, None);
        (self.focus, self.cursor.field) = (Pane::List, None);
    }

    fn enter(&mut self) {
        match (self.page, self.finding().cloned()) {
            (Page::Records, _) => self.is_enlarged ^= true,
            (Page::Findings, Some(finding)) if finding.frames().is_empty() => {
                self.note("this finding is based on all the traffic, not on single frames");
            }
            (Page::Findings, Some(finding)) => {
                let first = finding.frames()[0];
                self.change_filters(|filters| filters.finding = Some(finding));
                self.select(first);
            }
            (Page::Findings, None) => match self.incident().map(|incident| incident.start.n) {
                Some(n) => self.go_to(n).unwrap_or_else(|why| self.note(why)),
                None => self.show_page(Page::Records),
            },
            (Page::Statistics, _) => self.show_page(Page::Findings),
            (Page::Help | Page::Values, _) => self.show_page(Page::Records),
        }
    }

    /// Handles Esc: cancels or closes the first of these that applies.
    fn back(&mut self) {
        if self.search.take().is_some() {
            self.note("search cancelled");
        } else if self.export_job.is_some() {
            self.cancel_export();
        } else if self.page != Page::Records {
            self.show_page(Page::Records);
        } else if self.view.progress().is_some() {
            self.change_filters(|filters| *filters = FilterSettings::default());
            self.note("filter cancelled");
        } else if !self.notices.is_empty() {
            self.notices.clear();
        } else if self.is_enlarged || self.focus != Pane::List {
            (self.is_enlarged, self.focus) = (false, Pane::List);
        } else if self.filters.finding.is_some() {
            self.change_filters(|_| {});
        } else {
            self.change_filters(|filters| *filters = FilterSettings::default());
        }
    }

    pub(super) fn show_page(&mut self, page: Page) {
        (self.page, self.cursor.scroll) = (page, 0);
    }

    fn control_player(&mut self, change: impl FnOnce(&Player)) {
        match &self.feed.player {
            Some(player) => change(player),
            None => self.note("this key works only during playback: tapline replay FILE"),
        }
    }

    fn quit(&mut self) {
        let has_traffic = self.store.totals.frames() + self.store.totals.of(Status::Noise) > 0;
        let would_lose_traffic =
            has_traffic && self.recording().is_some_and(|recording| recording.has_unsaved());
        if self.export_job.is_some() {
            self.dialog = None;
            self.note("the export is not finished; wait, or cancel it with Esc");
        } else if would_lose_traffic {
            self.dialog = Some(Dialog::Unsaved);
        } else {
            self.has_quit = !self.warn_of_unsaved_notes();
        }
    }
}
