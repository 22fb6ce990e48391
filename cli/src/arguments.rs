//! The command line. The library's options become flags as it lists them.

use crate::error::Result;
use crate::layout::Layout;
use crate::table::{Mark, Reading};
use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use encoding_rs::Encoding;
use rcadmm::{Solver, Value};
use std::ffi::OsString;
use std::path::PathBuf;

pub struct Request {
    /// None is standard input, and for `output` standard output.
    pub input: Option<PathBuf>,
    pub output: Option<PathBuf>,
    pub errors: Option<PathBuf>,
    pub save_model: Option<PathBuf>,
    pub model: Option<PathBuf>,
    pub encoding: Option<&'static Encoding>,
    pub reading: Reading,
    pub round: bool,
    pub quiet: bool,
    pub solver: Solver,
}

pub fn parse() -> Result<Request> {
    let command = Command::new("rcadmm")
        .version(env!("CARGO_PKG_VERSION"))
        .about("Low-rank matrix recovery")
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommand(fill_command());
    let (_, given) = command
        .get_matches_from(join_switches(std::env::args_os()))
        .remove_subcommand()
        .ok_or("no command was given")?;

    let path = |id| given.get_one::<PathBuf>(id).cloned();
    let file = |id| path(id).filter(|path| path.as_os_str() != "-");
    let word = |id| given.get_one::<String>(id).map(String::as_str);
    let words = |id| given.get_many::<String>(id).into_iter().flatten().cloned().collect();
    Ok(Request {
        input: file("input"),
        output: file("output"),
        errors: path("errors"),
        save_model: path("save-model"),
        model: path("model"),
        encoding: given.get_one("encoding").copied(),
        reading: Reading {
            separator: given.get_one("separator").copied(),
            mark: word("decimal")
                .map(|mark| if matches!(mark, "point" | ".") { Mark::Point } else { Mark::Comma }),
            header: given.get_one("header").copied(),
            layout: word("layout").and_then(Layout::named),
            missing: words("missing"),
            columns: words("columns"),
            keep: words("keep"),
            fill_empty_columns: given.get_flag("fill-empty-columns")
                || matches!(word("smooth"), Some("cols" | "both")),
            keep_empty_rows: given.get_flag("keep-empty-rows"),
            all_pairs: given.get_flag("all-pairs"),
        },
        round: given.get_flag("round"),
        quiet: given.get_flag("quiet"),
        solver: solver(&given)?,
    })
}

fn fill_command() -> Command {
    use clap::builder::PossibleValue;
    let option = |id: &'static str, value: &'static str, help: &str| {
        Arg::new(id).long(id).value_name(value).help(wrap(help))
    };
    let path = |id, help| option(id, "FILE", help).value_parser(value_parser!(PathBuf));
    let list = |id, value, help| option(id, value, help).action(ArgAction::Append);
    let flag = |id: &'static str, help: &str| {
        Arg::new(id).long(id).help(wrap(help)).action(ArgAction::SetTrue)
    };
    Command::new("fill")
        .about("Fills the gaps of a CSV, TSV or Matrix Market file, and changes nothing else")
        .next_line_help(true)
        .args_override_self(true)
        .args([
            Arg::new("input")
                .value_name("FILE")
                .value_parser(value_parser!(PathBuf))
                .help("The file with gaps. Without it, or with -, standard input"),
            path("output", "Where the filled file goes. Without it, to standard output").short('o'),
            path("errors", "Also write the standard error of each fill, in the same layout"),
            path("save-model", "Also write the model, for --model"),
            path("model", "Fill new rows from a saved model, without a refit")
                .conflicts_with("save-model"),
            flag("round", "Round each fill to as many decimals as its column has"),
            flag("quiet", "Print only warnings and errors").short('q'),
        ])
        .next_help_heading("Reading a table (detected, unless given)")
        .args([
            list(
                "columns",
                "A,B",
                "Fit just these columns, by name or by number from 1. \
                 For the long layout: those of the row label, the column label and the value",
            ),
            list("keep", "A,B", "Leave these columns alone"),
            list("missing", "TEXT", "A further mark of a gap, such as -999. It can be repeated")
                .allow_hyphen_values(true),
            option("header", "LINE", "The last line above the data, or 0 if there is no header")
                .value_parser(value_parser!(usize)),
            option("layout", "LAYOUT", "A table, or long: a (row, column, value) on each line")
                .value_parser(["table", "long"]),
            option("separator", "CHARACTER", "Between fields: one character, or `tab`")
                .value_parser(separator),
            option("decimal", "MARK", "The decimal mark").value_parser(PossibleValuesParser::new(
                [PossibleValue::new("point").alias("."), PossibleValue::new("comma").alias(",")],
            )),
            option("encoding", "NAME", "Such as windows-1251 or shift_jis").value_parser(encoding),
            flag("fill-empty-columns", "Fill columns that have no value at all, too"),
            flag(
                "keep-empty-rows",
                "Leave rows of bare separators alone, between rows of data too",
            ),
            flag("all-pairs", "In the long layout, add a line for each pair that has none"),
        ])
        .next_help_heading("The library's options")
        .args(Solver::options().map(library_option))
}

fn library_option((key, description): (&'static str, &'static str)) -> Arg {
    let flag = key.replace('_', "-");
    let option = Arg::new(key).help(wrap(description)).conflicts_with("model");
    let option = if flag == key { option } else { option.alias(key) }.long(flag);
    if is_switch(key) {
        option.value_name("0|1").num_args(0..=1).require_equals(true).default_missing_value("1")
    } else {
        option.value_name("VALUE").allow_hyphen_values(true)
    }
}

fn is_switch(key: &str) -> bool {
    [0, 1, 2].map(|value| Solver::new().set(key, value).is_ok()) == [true, true, false]
}

/// `--psd 0` becomes `--psd=0`, since in `--psd x.csv` the switch must not take the file.
fn join_switches(arguments: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let names_switch = |flag: &OsString| {
        let key = flag.to_str().and_then(|flag| flag.strip_prefix("--"));
        key.is_some_and(|key| is_switch(&key.replace('-', "_")))
    };
    let mut joined = Vec::<OsString>::new();
    for argument in arguments {
        match joined.last_mut() {
            Some(flag) if (argument == "0" || argument == "1") && names_switch(flag) => {
                flag.push("=");
                flag.push(argument);
            }
            _ => joined.push(argument),
        }
    }
    joined
}

fn solver(given: &ArgMatches) -> Result<Solver> {
    let mut solver = Solver::new();
    for (key, _) in Solver::options() {
        if let Some(text) = given.get_one::<String>(key) {
            let number = text.parse().map(Value::Int).or_else(|_| text.parse().map(Value::Real));
            solver.set(key, number.unwrap_or(Value::Text(text)))?;
        }
    }
    Ok(solver)
}

fn separator(text: &str) -> std::result::Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        &[byte] if !byte.is_ascii_alphanumeric() && !b"\"\r\n.+-".contains(&byte) => Ok(byte),
        _ => Err("it must be `tab`, or one ASCII character that is no part of a number"),
    }
}

fn encoding(name: &str) -> std::result::Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(name.as_bytes())
        .ok_or("no encoding has that name; the names are those of the WHATWG Encoding Standard")
}

/// clap's own wrapping would add a feature to a dependency of the library.
fn wrap(text: &str) -> String {
    const WIDTH: usize = 70;
    let mut lines = Vec::<String>::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < WIDTH => *line += &format!(" {word}"),
            _ => lines.push(word.into()),
        }
    }
    lines.join("\n")
}
