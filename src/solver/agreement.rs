//! The first exchanges of a group: every process must be solving the same problem in the same way.

use super::options::Options;
use crate::error::{Result, ensure};
use crate::keys::text;
use crate::linalg::context::Context;
use crate::linalg::group::Group;
use crate::linalg::kernel::Isa;
use std::hash::{DefaultHasher, Hash, Hasher};

/// Returns the number of rows of all processes, and places this one's among them.
pub(super) fn join(
    cx: &mut Context<'_>,
    group: &Group<'_>,
    options: &Options,
    [rows, cols]: [usize; 2],
    complex: bool,
) -> Result<usize> {
    let size = group.size as f64;
    let [count, sizes, squares] = cx.total([1.0, size, size * size])?;
    ensure!(
        sizes == count * count && squares == count.powi(3),
        Group,
        "{count} processes take part, but not all were told so; give each the same group size"
    );
    ensure!(
        cx.gather(1.0)?.iter().all(|&claims| claims == 1.0),
        Group,
        "two processes have the same index in the group; number them from 0 to {}",
        group.size - 1
    );

    let shared = options
        .all()
        .filter(|(spec, _)| !spec.local)
        .map(|(spec, value)| (format!("option `{}`", text(spec.key)), format!("{value:?}")));
    let facts = [
        ("the number of columns", cols.to_string()),
        ("whether the data is complex", complex.to_string()),
        ("the library's version", env!("CARGO_PKG_VERSION").into()),
        // Each process repeats the work on V, and must get the same bits.
        ("the processor's instruction set", Isa::best().number().to_string()),
    ];
    for (what, value) in shared.chain(facts.map(|(what, value)| (what.into(), value))) {
        let all = cx.gather(digest(&value))?;
        let other = all.iter().position(|&digest| digest != all[0]);
        ensure!(
            other.is_none(),
            Group,
            "processes 0 and {} differ in {what}; make it the same on all",
            other.unwrap_or(0)
        );
    }

    let rows = cx.gather(rows as f64)?;
    cx.first_row = rows[..group.index].iter().sum::<f64>() as usize;
    Ok(rows.iter().sum::<f64>() as usize)
}

/// 48 bits, which a double holds exactly.
fn digest(value: &str) -> f64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    (hasher.finish() >> 16) as f64
}
