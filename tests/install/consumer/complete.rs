//! The program of a crate that has rcadmm as a git dependency.

fn main() -> rcadmm::Result<()> {
    let op = rcadmm::Operator::entries(2, 2, &[0, 0, 1], &[0, 1, 0])?;
    let solution = rcadmm::Solver::new().set("rank", 1)?.solve(&op, &[1.0, 3.0, 3.0])?;
    println!("{:.3}", solution.predict::<f64>(&[1], &[1])?[0]);
    Ok(())
}
