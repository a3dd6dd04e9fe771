//! The boundary cases of a BEKA unit.

use super::cases::{BITMAP_FIELDS, FLOATS};
use crate::protocol::Message;
use crate::protocol::beka::device::display::Download;
use crate::protocol::beka::encoder::builder::{self, SCREEN, UnitSettings};
use crate::protocol::beka::tables::{self, CommandRow, Parameter, ParameterType};
use crate::protocol::fuzz::{
    BUFFER_LENGTHS, BURST, BURST_LEN, Case, LEAK, WRONG_CHECKSUM, boundaries, every_length, marker,
};

/// For some commands: what must come before them, and what uses the values that they store.
const CONTEXTS: [(&str, &str, &str); 5] = [
    ("BD LH LV", "<PM>", ""),
    ("CM", "<PM>", "<WTab>"),
    ("CL DW HB VB", "<RM>", "<WTab>"),
    ("DB DD DL DV", "<RM>", "<CV1,50>"),
    ("CV", "<DB1,50,0,0,0>", ""),
];
/// Limits that are equal or reversed, and the commands that then calculate with them.
const LIMITS: [&str; 18] = [
    "<RM><DL1,5,5><DB1,50,0,0,0><CV1,5><CV1,7>",
    "<RM><DB1,50,0,0,1><DL1,0,0><CV1,0><CV1,7>",
    "<RM><DL1,100,0><DB1,50,0,0,0><CV1,50>",
    "<DL1,5,5><SO5><CV1,5><SO9><CV1,7><SO0>",
    "<RM><DB1,50,2,2,0><CV2,5><CV1,5>",
    "<RM><DB1,50,1,1,0><CV1,5>",
    "<RM><DB1,50,2,3,0><CV2,5><CV3,5><CV1,5>",
    "<RM><DV1,1,4,0,0><CV1,123456.789>",
    "<RM><DW3,3,50,50><CW><FW><WTab><LN>",
    "<RM><DW3,3,50,50><SW><WTab cd><TW><WTab cd><CA><WTab><NA>",
    "<RM><DW5,2,0,119><CW><FW><WTab><LN>",
    "<RM><DW0,7,100,20><CW><FW><WTab><LN>",
    "<RM><CS><CM7,119><F5><WTab><LN><EL><F1>",
    "<RM><CS><CM8,0><WTab>",
    "<PM><CM63,119><F5><WTab><BD64,120,1><LH120,1><LV64,1><F1>",
    "<PM><CM0,0><BD1,1,9><LH120,64><LV64,120>",
    "<RM><HB3,3><HB3,4><HB120,0><VB0,0><VB1,2>",
    "<RM><CS><SW><WTaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa><RA><WTaaaaaaaaaaaaaaaaaaaaaaaaa><NA>",
];
/// Numbers at the ends of integer types and of the ten characters that a value may have.
const WHOLE_NUMBERS: [&str; 5] = ["", "-1", "256", "65536", "4294967296"];
const DECIMALS: [&str; 10] =
    ["0", "100", "-1", "", "-", ".", "9999999999", "99999999999", "1e99", "nan"];

pub(super) fn cases(settings: UnitSettings) -> Vec<Case> {
    [parameters, sequences, lengths, downloads].iter().flat_map(|part| part(settings)).collect()
}

/// One message for each command, so that one that is refused does not stop the others.
fn separately(settings: UnitSettings, commands: &str) -> Vec<Message> {
    commands.split_inclusive('>').map(|command| settings.terminated(command.as_bytes())).collect()
}

/// The command with `value` in the parameter at `index`, and valid values in the others.
fn command(row: &CommandRow, index: usize, value: &str) -> Vec<u8> {
    let usual = |(at, parameter): (usize, &Parameter)| match &parameter.takes {
        _ if at == index => value.to_owned(),
        ParameterType::Range(range) if ["bottom", "right"].contains(&parameter.name) => {
            range.end().to_string()
        }
        ParameterType::Range(range) => range.start().to_string(),
        ParameterType::Number if parameter.name == "upper" => "100".into(),
        _ => "1".into(),
    };
    let values: Vec<_> = row.parameters.iter().enumerate().map(usual).collect();
    format!("<{}{}>", row.code.escape_ascii(), values.join(",")).into()
}

fn parameters(settings: UnitSettings) -> Vec<Case> {
    let mut cases = Vec::new();
    for row in tables::commands().iter().filter(|row| Download::after(row.code).is_none()) {
        let code = row.code.escape_ascii().to_string();
        let context = CONTEXTS.iter().find(|(codes, ..)| codes.contains(&code));
        let (_, before, after) = context.copied().unwrap_or_default();
        cases.push(Case::new("no parameters", separately(settings, &format!("<{code}>"))));
        for (index, parameter) in row.parameters.iter().enumerate() {
            let mut values: Vec<_> = match &parameter.takes {
                ParameterType::Range(range) => {
                    boundaries(*range.start(), *range.end()).map(|it| it.to_string()).collect()
                }
                ParameterType::Whole => ["0", "255"].map(Into::into).into(),
                ParameterType::Number => DECIMALS.map(Into::into).into(),
                ParameterType::Text => vec!["%s%n".into()],
            };
            values.extend(WHOLE_NUMBERS.into_iter().filter(|_| index == 0).map(String::from));
            for value in values {
                let request = settings.terminated(&command(row, index, &value));
                let case = Case::boundary(request, parameter.name, value);
                cases.push(case.between(separately(settings, before), separately(settings, after)));
            }
            if matches!(parameter.takes, ParameterType::Text | ParameterType::Number) {
                let long = |len| settings.terminated(&command(row, index, &"9".repeat(len)));
                cases.extend(BUFFER_LENGTHS.map(|len| Case::new("overlong text", [long(len)])));
            }
        }
    }
    cases
}

fn sequences(settings: UnitSettings) -> Vec<Case> {
    let mut cases = Vec::from(LIMITS.map(|commands| {
        // The usual limits are set again, so that this case does not fail a later one.
        Case::new("equal limits", separately(settings, &format!("{commands}<DL1,0,100><CS>")))
    }));
    let marked = settings.terminated(&[&b"<RS"[..], &marker(24), b">"].concat());
    for command in ["<GE>", "<GL>", "<RS>"] {
        cases.push(Case::new(LEAK, [marked.clone(), settings.terminated(command.as_bytes())]));
    }
    let refused: String = (0..BURST_LEN).map(|number| format!("<CL{}>", 100 + number)).collect();
    cases.push(Case::new(BURST, separately(settings, &refused)));
    let fill = settings.terminated(b"<FS>");
    cases.extend(fill.check.map(|check| {
        let wrong = fill.with_checksum(check.computed_u32() ^ 1);
        Case::new(WRONG_CHECKSUM, [settings.terminated(b"<CS>"), wrong])
    }));
    cases
}

fn lengths(settings: UnitSettings) -> Vec<Case> {
    let case = |tactic, body: String| Case::new(tactic, [settings.terminated(body.as_bytes())]);
    let text = |len| case("overlong text", format!("<WT{}>", "A".repeat(len)));
    let mut cases: Vec<_> = every_length().map(text).collect();
    for count in [2, 3, 9, 17, 33, 65, 129] {
        cases.push(case("long batch", "<HC>".repeat(count)));
        cases.push(case("too many parameters", format!("<CM{}1>", "1,".repeat(count))));
    }
    cases
}

fn downloads(settings: UnitSettings) -> Vec<Case> {
    let case = |tactic, command, block: &[u8]| Case::new(tactic, settings.download(command, block));
    let floats = |value| settings.cyclic_data(&[value; 8]);
    let mut cases = Vec::from(FLOATS.map(|value| case("odd floats", "<CD>", &floats(value))));
    // The same in the other byte order, since the guide does not say which it is.
    let swapped = FLOATS.map(|value| f32::from_bits(value.to_bits().swap_bytes()));
    cases.extend(swapped.map(|value| case("odd floats", "<CD>", &floats(value))));
    let block = floats(1.0).repeat(8);
    cases.extend([0, 39, 41, 45, 320].map(|len| case("wrong length", "<CD>", &block[..len])));
    if let [command, block] = &settings.download("<CD>", &floats(1.0))[..] {
        let wrong = block.check.map(|check| block.clone().with_checksum(check.computed_u32() ^ 1));
        cases.extend(wrong.map(|wrong| Case::new(WRONG_CHECKSUM, [command.clone(), wrong])));
    }
    let (width, height) = SCREEN;
    for size in [(0, 0), (0, 8), (8, 0), (1, 1), SCREEN, (width + 1, 1), (1, height + 1), (128, 72)]
    {
        let bitmap = builder::bitmap(size, || 0xAA);
        let in_pixel_mode = case("odd bitmap size", "<DG>", &bitmap);
        cases.push(in_pixel_mode.between(separately(settings, "<PM>"), Vec::new()));
        cases.push(case("odd bitmap size", "<DS>", &bitmap));
    }
    for at in BITMAP_FIELDS {
        for value in [0, 0xFFFF, u32::MAX] {
            let mut bitmap = builder::bitmap((8, 8), || 0xAA);
            bitmap[at..][..4].copy_from_slice(&value.to_le_bytes());
            let in_pixel_mode = case("odd bitmap header", "<DG>", &bitmap);
            cases.push(in_pixel_mode.between(separately(settings, "<PM>"), Vec::new()));
        }
    }
    cases
}
