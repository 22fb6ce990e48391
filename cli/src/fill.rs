//! `rcadmm fill`: read, fit, write.

use crate::arguments::Request;
use crate::document::{Document, Positions, Problem};
use crate::error::{Result, bail, counted};
use crate::model::Model;
use crate::report::{self, Progress};
use crate::table::Sheet;
use crate::text::{self, Form};
use crate::{interrupt, market, output};
use rcadmm::io::Matrix;
use rcadmm::{Complex64, Operator, Scalar, Solution};
use std::ops::ControlFlow;
use std::path::Path;

pub fn run(request: &Request) -> Result<()> {
    output::check(request)?;
    let model = request.model.as_deref().map(|path| naming(Some(path), Model::load(path)));
    let model = model.transpose()?;
    let (input, model) = (request.input.as_deref(), model.as_ref());

    let decoded = text::read(input).and_then(|bytes| text::decode(bytes, request.encoding));
    let (text, form) = naming(input, decoded)?;
    let is_market = market::is_market(&text, input);
    for path in [&request.output, &request.errors].into_iter().flatten() {
        output::check_extension(path, is_market)?;
    }
    if !is_market {
        let sheet = naming(input, Sheet::read(&text, &request.reading, model))?;
        return fill(request, &sheet, form, model);
    }

    if request.round || request.reading.is_about_tables() {
        bail!("--round, and the options for reading a table, do not apply to Matrix Market");
    }
    let matrix = naming(input, Matrix::parse(text.as_bytes()).map_err(Into::into))?;
    if matrix.is_complex() {
        fill(request, &naming(input, market::File::<Complex64>::new(&text, matrix))?, form, model)
    } else {
        fill(request, &naming(input, market::File::<f64>::new(&text, matrix))?, form, model)
    }
}

fn naming<T>(path: Option<&Path>, outcome: Result<T>) -> Result<T> {
    let name = path.map_or("standard input".into(), Path::to_string_lossy);
    outcome.map_err(|error| format!("{name}: {error}").into())
}

fn fill<T: Scalar>(
    request: &Request,
    document: &dyn Document<T>,
    form: Form,
    model: Option<&Model>,
) -> Result<()> {
    let problem = document.problem();
    let Positions { row, col } = &problem.gaps;
    let tell =
        |lines: Vec<String>| lines.into_iter().filter(|_| !request.quiet).for_each(report::say);
    tell(document.notes());

    interrupt::catch()?;
    let solution = match model {
        _ if row.is_empty() && request.save_model.is_none() => None,
        Some(model) => Some(fold_in(problem, &model.solution)),
        None => Some(solve(problem, request)),
    };
    let solution =
        solution.transpose().map_err(|error| report::in_terms_of(document, &error.to_string()))?;

    // All is computed first, so that a refusal by the library leaves every file as it was.
    let (mut fills, mut errors, mut saved) = (Vec::new(), Vec::new(), Vec::new());
    if let Some(solution) = &solution {
        fills = solution.predict(row, col)?;
        if request.errors.is_some() {
            errors = solution.standard_errors(row, col)?;
        }
        if request.save_model.is_some() {
            saved = Model { labels: document.labels(), solution: solution.clone() }.to_bytes()?;
        }
    }
    if let Some(path) = &request.save_model {
        output::write(Some(path), &saved)?;
    }
    if let Some(path) = &request.errors {
        output::write(Some(path), &form.encode(document.errors(&errors)))?;
    }
    output::write(request.output.as_deref(), &form.encode(document.filled(&fills, request.round)))?;

    let gaps = counted(row.len(), "gap");
    match (&solution, model) {
        (None, _) => tell(vec!["there are no gaps to fill".into()]),
        (Some(_), Some(_)) => tell(vec![format!("filled {gaps} from the saved model")]),
        (Some(solution), None) => tell(report::summary(&gaps, solution)?),
    }
    solution.map_or(Ok(()), |solution| report::warn(&solution, document))
}

fn solve<T: Scalar>(problem: &Problem<T>, request: &Request) -> Result<Solution> {
    let Problem { rows, cols, known, values, .. } = problem;
    if values.is_empty() {
        bail!("the file has no known value, so there is nothing to fit");
    }
    let operator = Operator::entries(*rows, *cols, &known.row, &known.col)?;
    let is_verbose = request.solver.get("verbose")? == Some(true.into());
    let mut progress = Progress::new(!request.quiet && !is_verbose);
    let solution = request.solver.solve_with(&operator, values, |current| {
        progress.show(current);
        if interrupt::is_signalled() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })?;
    interrupt::check().map(|()| solution)
}

fn fold_in<T: Scalar>(problem: &Problem<T>, model: &Solution) -> Result<Solution> {
    let Problem { rows, cols, known, values, .. } = problem;
    if *cols != model.cols() {
        bail!(
            "the file has {} to fit, but the model has {}",
            counted(*cols, "column"),
            model.cols()
        );
    }
    Ok(model.fold_in_rows(*rows, &known.row, &known.col, values)?)
}
