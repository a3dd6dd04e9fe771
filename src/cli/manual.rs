//! `tapline completions` and `tapline man`, made from the same definitions as `--help`.

use std::io::{self, Write};

use clap::{Arg, Args, Command};
use clap_complete::Shell;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};

use super::{Failure, Outcome, Result};

const COMPLETIONS_EXAMPLES: &str = "\
Examples:
  tapline completions bash > ~/.local/share/bash-completion/completions/tapline
  tapline completions zsh > ~/.zfunc/_tapline
  tapline completions fish > ~/.config/fish/completions/tapline.fish
  tapline completions powershell >> $PROFILE";

const MAN_EXAMPLES: &str = "\
Examples:
  tapline man | man -l -
  tapline man > ~/.local/share/man/man1/tapline.1";

#[derive(Args)]
#[command(after_help = COMPLETIONS_EXAMPLES)]
pub(super) struct Completions {
    /// The shell to complete in
    shell: Shell,
}

impl Completions {
    pub(super) fn run(self, mut tapline: Command) -> Result<Outcome> {
        // It is generated into memory first, because the generator panics on a closed pipe.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut tapline, "tapline", &mut script);
        print(&script)
    }
}

#[derive(Args)]
#[command(after_help = MAN_EXAMPLES)]
pub(super) struct ManPage {}

impl ManPage {
    pub(super) fn run(self, tapline: Command) -> Result<Outcome> {
        print(page(tapline)?.as_bytes())
    }
}

fn print(text: &[u8]) -> Result<Outcome> {
    io::stdout().write_all(text).map(|()| Outcome::Done).map_err(Failure::output)
}

/// One page for the whole program. The shared options are listed once, and each command adds its own.
fn page(tapline: Command) -> io::Result<String> {
    // The generator leaves out the text of an option that `-h` does not list.
    let list_all = |command: Command| command.mut_args(|arg| arg.hide_short_help(false));
    let mut tapline = list_all(tapline).mut_subcommands(list_all).disable_help_subcommand(true);
    tapline.build();
    let man = Man::new(tapline.clone());
    let mut page = render(|out| {
        man.render_title(out)?;
        man.render_name_section(out)
    })?;
    page += &section("SYNOPSIS", &usage(&tapline));
    page += &render(|out| {
        man.render_description_section(out)?;
        man.render_options_section(out)
    })?;
    page += &section("EXAMPLES", &examples(&tapline));
    for command in tapline.get_subcommands() {
        page += &command_section(command, &tapline)?;
    }
    Ok(page)
}

fn command_section(command: &Command, tapline: &Command) -> io::Result<String> {
    let is_shared = |arg: &Arg| {
        let is_same =
            |shared: &Arg| (shared.get_id(), shared.get_help()) == (arg.get_id(), arg.get_help());
        arg.get_id() == "help" || tapline.get_arguments().any(is_same)
    };
    let about = command.get_long_about().or(command.get_about()).unwrap_or_default();
    let title = format!("TAPLINE {}", command.get_name().to_uppercase());
    let mut text = section(&title, &usage(command));
    text += &Roff::new().control("PP", []).text([roman(format!("{about}"))]).to_roff();

    let shared = command.get_arguments().filter(|arg| is_shared(arg));
    let names: Vec<_> = shared.filter_map(Arg::get_long).filter(|&name| name != "help").collect();
    if !names.is_empty() {
        let also = format!("From the options above it takes --{}.", names.join(", --"));
        text += &Roff::new().control("PP", []).text([roman(also)]).to_roff();
    }
    // Shared options are hidden and not removed, because the command's own options may refer to them.
    let own = Man::new(command.clone().mut_args(|arg| match is_shared(&arg) {
        true => arg.hide(true),
        false => arg.help_heading(None),
    }));
    let options = render(|out| own.render_options_section(out))?;
    text.extend(
        options.lines().filter(|line| !line.starts_with(".SH")).flat_map(|line| [line, "\n"]),
    );
    Ok(text + ".PP\n" + &verbatim(&examples(command)))
}

fn render(write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> io::Result<String> {
    let mut roff = Vec::new();
    write(&mut roff)?;
    Ok(String::from_utf8_lossy(&roff).into_owned())
}

fn usage(command: &Command) -> String {
    command.clone().render_usage().to_string().replacen("Usage:", "", 1)
}

fn examples(command: &Command) -> String {
    command.get_after_help().unwrap_or_default().to_string().replacen("Examples:\n", "", 1)
}

fn section(title: &str, text: &str) -> String {
    Roff::new().control("SH", [title]).to_roff() + &verbatim(text)
}

fn verbatim(text: &str) -> String {
    let mut roff = Roff::new();
    roff.control("nf", []);
    for line in text.lines() {
        roff.text([roman(line.trim_start())]);
    }
    roff.control("fi", []).render()
}
