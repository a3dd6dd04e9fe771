//! From keys and clicks to changes of state.

use crossterm::event::{Event, KeyCode, MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::Position;

use super::{App, Dialog, Page, Pane};
use crate::protocol::{Family, Status};
use crate::tui::choice::{Choice, toggle};
use crate::tui::keys::{self, Action, Motion};
use crate::tui::player::Player;
use crate::tui::prompt::Question;
use crate::tui::search::Target;
use crate::tui::view::View;

impl App {
    pub(in crate::tui) fn handle(&mut self, event: &Event) {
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
                self.ask(Question::SaveAndQuit);
            }
            (Some(Dialog::Unsaved), _) => self.has_quit = action == Some(Action::Quit),
            (None, _) => match (action, event) {
                (Some(action), _) => self.act(action),
                (None, Event::Mouse(mouse)) => self.point(mouse),
                (None, _) => {}
            },
        }
    }

    fn point(&mut self, mouse: &MouseEvent) {
        let at = Position::new(mouse.column, mouse.row);
        let targets = self.drawn.targets.iter().filter(|(area, _)| area.contains(at));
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
            MouseEventKind::ScrollUp => self.travel(pane, Motion::Lines(-lines)),
            MouseEventKind::ScrollDown => self.travel(pane, Motion::Lines(lines)),
            _ => {}
        }
    }

    fn act(&mut self, action: Action) {
        match action {
            Action::Move(motion) => self.travel(self.focus, motion),
            Action::Enter => self.enter(),
            Action::Back => self.back(),
            Action::Doctor if self.page.is_doctors() => self.turn_to(Page::Records),
            Action::Doctor => self.turn_to(Page::Findings),
            Action::Cycle(_) if self.page == Page::Findings => self.turn_to(Page::Statistics),
            Action::Cycle(_) if self.page == Page::Statistics => self.turn_to(Page::Findings),
            Action::Help if self.page == Page::Help => self.turn_to(Page::Records),
            Action::Help => self.turn_to(Page::Help),
            Action::Finding(index) if index == self.cursor.finding => self.enter(),
            Action::Finding(index) => {
                self.turn_to(Page::Findings);
                self.cursor.finding = index;
            }
            Action::Ask(Question::Export) if self.page.is_doctors() => self.ask(Question::Report),
            Action::Ask(question) => self.ask(question),
            Action::Pause => self.toggle_pause(),
            Action::Step => {
                self.cursor.follows |= self.feed.player.is_some();
                self.steer(Player::step);
            }
            Action::Speed(factor) => self.steer(|player| player.scale_speed(factor)),
            Action::TimeMode => self.clock.cycle(),
            Action::Redraw => self.is_garbled = true,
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
                let panes = [Pane::List, Pane::Fields, Pane::Bytes, Pane::Check];
                self.focus_on(panes[(self.focus as usize + 4).wrapping_add_signed(step) % 4]);
            }
            Action::Check if self.focus == Pane::Check => self.focus_on(Pane::List),
            Action::Check => self.focus_on(Pane::Check),
            Action::Focus(pane) => self.focus_on(pane),
            Action::Row(n) => self.select(n),
            Action::Field(index) => self.select_field(index),
            Action::Byte(at) => self.select_byte(at),
            Action::NextError { is_forward } => self.seek(Target::Error, is_forward),
            Action::NextMatch { is_forward } => match self.sought.clone() {
                Some(target) => self.seek(target, is_forward),
                None => self.ask(Question::Search),
            },
            Action::Partner => self.go_to_partner(),
            Action::Retry => self.go_to_retry(),
            Action::OnlyErrors => self.choose(|choice| choice.errors ^= true),
            Action::OnlyFrom(side) => self.choose(|choice| toggle(&mut choice.direction, side)),
            Action::OnlyFamily(index) => {
                if let Some(family) = Family::all().nth(index) {
                    self.choose(|choice| toggle(&mut choice.family, family));
                }
            }
            _ => {}
        }
    }

    /// Changes what the list shows.
    pub(super) fn choose(&mut self, change: impl FnOnce(&mut Choice)) {
        self.choice.finding = None;
        change(&mut self.choice);
        self.view = View::new(self.choice.sieve(), self.view.numbers.clone());
        (self.page, self.search) = (Page::Records, None);
        (self.focus, self.cursor.field) = (Pane::List, None);
    }

    fn enter(&mut self) {
        match (self.page, self.finding().cloned()) {
            (Page::Records, _) => self.is_enlarged ^= true,
            (Page::Findings, Some(finding)) if finding.frames().is_empty() => {
                self.note("this finding rests on the traffic as a whole, not on single frames");
            }
            (Page::Findings, Some(finding)) => {
                let first = finding.frames()[0];
                self.choose(|choice| choice.finding = Some(finding));
                self.select(first);
            }
            (Page::Statistics, _) => self.turn_to(Page::Findings),
            (Page::Findings | Page::Help, _) => self.turn_to(Page::Records),
        }
    }

    /// Undoes one thing, the most pressing first.
    fn back(&mut self) {
        if self.search.take().is_some() {
            self.note("search cancelled");
        } else if self.saving.is_some() {
            self.cancel_export();
        } else if self.page != Page::Records {
            self.turn_to(Page::Records);
        } else if self.view.progress().is_some() {
            self.choose(|choice| *choice = Choice::default());
            self.note("filter cancelled");
        } else if !self.notices.is_empty() {
            self.notices.clear();
        } else if self.is_enlarged || self.focus != Pane::List {
            (self.is_enlarged, self.focus) = (false, Pane::List);
        } else if self.choice.finding.is_some() {
            self.choose(|_| {});
        } else {
            self.choose(|choice| *choice = Choice::default());
        }
    }

    pub(super) fn turn_to(&mut self, page: Page) {
        (self.page, self.cursor.scroll) = (page, 0);
    }

    fn steer(&mut self, change: impl FnOnce(&Player)) {
        match &self.feed.player {
            Some(player) => change(player),
            None => self.note("this key steers a capture that is played: tapline replay FILE"),
        }
    }

    fn quit(&mut self) {
        let has_traffic = self.store.tally.frames() + self.store.tally.of(Status::Noise) > 0;
        let is_at_risk = has_traffic && self.tape().is_some_and(|tape| tape.has_unsaved());
        if self.saving.is_some() {
            self.dialog = None;
            self.note("the export is not finished; wait, or cancel it with Esc");
        } else if is_at_risk {
            self.dialog = Some(Dialog::Unsaved);
        } else {
            self.has_quit = true;
        }
    }
}
