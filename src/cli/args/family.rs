//! Finds the family that an argument names: built in, shipped as a description, or in a file.

use std::any::TypeId;
use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Mutex;

use clap::builder::{PossibleValue, StringValueParser, TypedValueParser};
use clap::{Arg, Command};

use super::cut::parse_around;
use crate::filter::Filter;
use crate::pipeline::AroundConfig;
use crate::protocol::described::{Description, MAX_TEXT_LEN, Shipped};
use crate::protocol::{Families, Family};
use crate::sync::lock;
use crate::wire::nearest;

/// Lets the filters of `command` use the names and the fields of the families that `--family` names.
/// So those are loaded before the command line is parsed. Parsing reports any error.
pub(crate) fn with_named_families(
    command: Command,
    arguments: impl Iterator<Item = OsString>,
) -> Command {
    let arguments: Vec<_> = arguments.take_while(|argument| argument != "--").collect();
    let values = arguments.windows(2).filter_map(|pair| match pair[1].to_str()? {
        value if pair[0] == "--family" => Some(value),
        argument => argument.strip_prefix("--family="),
    });
    let names = values.flat_map(|value| value.split(','));
    with_filter_parsers(command, Families::built_in_and(names.filter_map(|name| load(name).ok())))
}

fn with_filter_parsers(command: Command, families: Families) -> Command {
    let with_parser = |arg: Arg| match arg.get_value_parser().type_id() {
        parsed if parsed == TypeId::of::<Filter>() => {
            arg.value_parser(move |text: &str| Filter::parse_among(text, families))
        }
        parsed if parsed == TypeId::of::<AroundConfig>() => {
            arg.value_parser(move |text: &str| parse_around(text, families))
        }
        _ => arg,
    };
    command.mut_args(with_parser).mut_subcommands(|it| with_filter_parsers(it, families))
}

/// Each name is loaded once, since a file may be a pipe.
pub(crate) fn load(name: &str) -> Result<Family, String> {
    static LOADED: Mutex<BTreeMap<String, Result<Family, String>>> = Mutex::new(BTreeMap::new());
    let load = || match (Family::named(name), Shipped::named(name)) {
        (Some(built_in), _) => Ok(built_in),
        (_, Some(shipped)) => shipped.family().map_err(|error| error.to_string()),
        _ => read(name)?.load().map_err(|error| error.to_string()),
    };
    lock(&LOADED).entry(name.into()).or_insert_with(load).clone()
}

/// Whether a word is clearly meant as a described family.
pub(crate) fn is_described(word: &str) -> bool {
    let is_toml = Path::new(word).extension().is_some_and(|it| it.eq_ignore_ascii_case("toml"));
    is_toml || Shipped::named(word).is_some()
}

/// The description in a file, which may have a byte order mark.
pub(crate) fn read(path: &str) -> Result<Description, String> {
    let mut bytes = Vec::new();
    // Enough to see that it is too long, even in UTF-16.
    let limit = 4 * MAX_TEXT_LEN as u64;
    match File::open(path).and_then(|file| file.take(limit).read_to_end(&mut bytes)) {
        Ok(_) => {
            Description::parse(&encoding_rs::UTF_8.decode(&bytes).0).map_err(|it| it.to_string())
        }
        Err(error)
            if error.kind() != io::ErrorKind::NotFound || path.contains(['.', '/', '\\']) =>
        {
            Err(format!("cannot read it: {error}"))
        }
        Err(_) => Err(match nearest(path, names()) {
            Some(near) => format!("no such family or file; did you mean `{near}`?"),
            None => format!(
                "no such family or file; the families are {}",
                Vec::from_iter(names()).join(", ")
            ),
        }),
    }
}

fn names() -> impl Iterator<Item = &'static str> {
    Family::all().map(Family::name).chain(Shipped::all().iter().map(|shipped| shipped.name))
}

/// Accepts what [`load`] does, and offers the names for completion.
pub(crate) fn parse_family() -> impl TypedValueParser<Value = Family> {
    FamilyParser
}

#[derive(Clone)]
struct FamilyParser;

impl TypedValueParser for FamilyParser {
    type Value = Family;

    fn parse_ref(
        &self,
        command: &Command,
        argument: Option<&Arg>,
        value: &OsStr,
    ) -> Result<Family, clap::Error> {
        StringValueParser::new().try_map(|name| load(&name)).parse_ref(command, argument, value)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(names().map(PossibleValue::new)))
    }
}
