//! The command `rcadmm`. `docs/command.md` describes it.

mod arguments;
mod document;
mod error;
mod fill;
mod interrupt;
mod layout;
mod market;
mod model;
mod output;
mod report;
mod table;
mod text;

use std::process::ExitCode;

fn main() -> ExitCode {
    let outcome = arguments::parse().and_then(|request| fill::run(&request));
    interrupt::exit_if_signalled();
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            report::say(format_args!("error: {error}"));
            ExitCode::FAILURE
        }
    }
}
