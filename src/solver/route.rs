//! The one table of which engine reads which option, and of the options that exclude one another.
//! `docs/options.md` is generated from it, and a test of all pairs of options holds both to it.

use super::options::{Key, Options, TABLE};
use crate::error::{Error, Result};
use crate::keys::text;

/// What gives the answer.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Engine {
    /// The default method, on squares.
    Point,
    /// The same under another loss.
    Reweighted,
    Posterior,
    /// The same, of one series or a few.
    Lags,
    Proximal,
    Admm,
    Niht,
    NnAdmm,
    /// Splitting, with a bound on the rank of X or of its Hankel matrix.
    Split,
    Hankel,
}

/// For each engine, its heading in the manual and what a warning calls it.
const ENGINES: [[&str; 2]; 10] = [
    ["Least squares", "least squares"],
    ["Another loss", "a fit under a loss"],
    ["Learnt", "a learnt model"],
    ["Lags", "a series that is filled from its lags"],
    ["Images", "a series of images"],
    ["`admm`", "method \"admm\""],
    ["`niht`", "method \"niht\""],
    ["`nn-admm`", "method \"nn-admm\""],
    ["Constraints", "a solve with exact constraints"],
    ["Hankel", "a solve with a Hankel `structure`"],
];

/// The engines that do not read an option, and so warn of it. All others read it.
const UNREAD: &[(Key, &[Engine])] = {
    use Engine::*;
    &[
        (Key::Rank, &[NnAdmm]),
        (Key::Mu, &[Posterior, Lags, Proximal, Niht]),
        (Key::MultiplierTol, &[Reweighted, Posterior, Lags]),
        (Key::Ridge, &[Hankel]),
        (Key::Restarts, &[Posterior, Lags, Proximal, Niht, NnAdmm, Hankel]),
        (Key::Svd, &[Posterior, Lags, Proximal]),
        (Key::Window, &[Point, Reweighted, Posterior, Proximal, Admm, Niht, NnAdmm, Split]),
    ]
};

/// Something that is true of a solve.
#[derive(Clone, Copy)]
pub(super) enum Fact {
    /// The option asks for something: see [`Options::asks`].
    Asks(Key),
    Is(Key, &'static str),
    /// The caller's own link or loss.
    Callback,
    /// The loss has a threshold.
    Threshold,
    Equalities,
    /// A Hankel `structure`, `diagonal`, `nonnegative` or equalities.
    Constrained,
    Entries,
    Fourier,
    Square,
    Group,
}

/// The first fact is refused where the second is as the rule says, with these words.
enum Rule {
    Needs(Fact, Fact, &'static str),
    Excludes(Fact, Fact, &'static str),
}

const RULES: &[Rule] = {
    use Fact::*;
    use Key::*;
    use Rule::*;
    const AUTO: Fact = Is(Method, "auto");
    const ON_ENTRIES: &str = "needs a learnt model, which is for sampled entries";
    const BY_AUTO: &str = "needs a learnt model, and so method \"auto\"";
    const NOT_IN_GROUP: &str = "is not supported in a group of processes";
    const NO_CALLBACK: &str = "does not go with a `link` or `loss` callback";
    const NOT_HERMITIAN: &str = "does not go with `psd` or `symmetric`";
    &[
        Needs(Asks(Psd), Square, "needs a square matrix"),
        Excludes(Asks(Psd), Fourier, "does not go with a Fourier operator"),
        Excludes(Asks(Psd), Group, NOT_IN_GROUP),
        Needs(Asks(Symmetric), Square, "needs a square matrix"),
        Excludes(Asks(Symmetric), Fourier, "does not go with a Fourier operator"),
        Excludes(Asks(Symmetric), Group, NOT_IN_GROUP),
        Needs(Asks(Trace), Asks(Psd), "needs `psd`"),
        Excludes(Asks(Tune), Is(Method, "nn-admm"), "does not go with method \"nn-admm\""),
        Excludes(Is(Svd, "dense"), Group, NOT_IN_GROUP),
        Excludes(Asks(Patch), Group, NOT_IN_GROUP),
        Needs(
            Asks(Patch),
            Fourier,
            "needs a Fourier operator, which knows the shape of its images",
        ),
        Needs(Asks(Patch), AUTO, "needs method \"auto\""),
        Excludes(Asks(Patch), Asks(Loss), "does not go with a `loss`"),
        Needs(Asks(Offsets), Entries, "are for sampled entries only"),
        Needs(Asks(Offsets), AUTO, "need method \"auto\""),
        Excludes(Asks(Offsets), Asks(Polish), "are fitted by the polish, so they need `polish` 1"),
        Excludes(Asks(Offsets), Asks(Psd), "do not go with `psd`"),
        Excludes(Asks(Offsets), Asks(Symmetric), "do not go with `symmetric`"),
        Excludes(Asks(Loss), Callback, NO_CALLBACK),
        Needs(Asks(Loss), AUTO, "needs method \"auto\""),
        Excludes(Asks(Loss), Asks(Polish), "needs `polish` 1"),
        Needs(Callback, AUTO, "needs method \"auto\""),
        Excludes(Callback, Asks(Polish), "needs `polish` 1"),
        Needs(Asks(LossScale), Threshold, "needs `loss` \"huber\" or \"robust\""),
        Needs(Asks(Standardize), Entries, ON_ENTRIES),
        Needs(Asks(Standardize), AUTO, BY_AUTO),
        Excludes(Asks(Standardize), Asks(Psd), NOT_HERMITIAN),
        Excludes(Asks(Standardize), Asks(Symmetric), NOT_HERMITIAN),
        Excludes(Asks(Standardize), Callback, NO_CALLBACK),
        Needs(Asks(Smooth), Entries, ON_ENTRIES),
        Needs(Asks(Smooth), AUTO, BY_AUTO),
        Excludes(Asks(Smooth), Asks(Psd), NOT_HERMITIAN),
        Excludes(Asks(Smooth), Asks(Symmetric), NOT_HERMITIAN),
        Excludes(Asks(Smooth), Callback, NO_CALLBACK),
        Excludes(Asks(Structure), Asks(Psd), NOT_HERMITIAN),
        Excludes(Asks(Structure), Asks(Symmetric), NOT_HERMITIAN),
        Excludes(Asks(Structure), Group, NOT_IN_GROUP),
        Needs(Asks(Diagonal), Asks(Psd), "needs `psd`"),
        Excludes(Asks(Nonnegative), Group, NOT_IN_GROUP),
        Excludes(Equalities, Group, NOT_IN_GROUP),
        Excludes(Constrained, Is(Method, "niht"), "does not go with `method` \"niht\""),
        Excludes(Constrained, Is(Method, "nn-admm"), "does not go with `method` \"nn-admm\""),
        Excludes(Constrained, Asks(Loss), "does not go with a `loss`"),
        Excludes(Constrained, Callback, NO_CALLBACK),
        Excludes(Constrained, Asks(Offsets), "does not go with `offsets`"),
        Excludes(Constrained, Asks(Standardize), "does not go with `standardize`"),
        Excludes(Constrained, Asks(Smooth), "does not go with `smooth`"),
        Excludes(Constrained, Asks(Patch), "does not go with `patch`"),
    ]
};

impl Fact {
    fn name(self) -> String {
        let key = |key: Key| text(TABLE[key as usize].key);
        match self {
            Self::Asks(Key::Polish) => "`polish` 0".into(),
            Self::Asks(own) => format!("`{}`", key(own)),
            Self::Is(own, value) => format!("`{}` \"{value}\"", key(own)),
            Self::Callback => "a link or loss callback".into(),
            Self::Threshold => "a loss with a threshold".into(),
            Self::Equalities => "a set of equalities".into(),
            Self::Constrained => "a `structure`, `diagonal`, `nonnegative` or an equality".into(),
            Self::Entries => "sampled entries".into(),
            Self::Fourier => "a Fourier operator".into(),
            Self::Square => "a square matrix".into(),
            Self::Group => "a group of processes".into(),
        }
    }
}

/// The refusal by the first rule that is broken, where `holds` tells the facts.
pub(super) fn check(holds: impl Fn(Fact) -> bool) -> Result<()> {
    RULES.iter().try_for_each(|rule| {
        let (&Rule::Needs(own, other, words) | &Rule::Excludes(own, other, words)) = rule;
        let broken = holds(own) && holds(other) == matches!(rule, Rule::Excludes(..));
        if broken {
            Err(Error::Unsupported(format!("{} {words}; change one of the two", own.name())))
        } else {
            Ok(())
        }
    })
}

/// A warning for each option that is set, and that this engine has not read.
pub(super) fn unread(options: &Options, engine: Engine) -> impl Iterator<Item = String> {
    let unread =
        UNREAD.iter().filter(move |(key, engines)| engines.contains(&engine) && options.asks(*key));
    let [_, noun] = ENGINES[engine as usize];
    unread.map(move |&(key, _)| {
        format!("{} has no effect on {noun}; unset it", Fact::Asks(key).name())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(cells: impl IntoIterator<Item = String>) -> String {
        format!("| {} |\n", cells.into_iter().collect::<Vec<_>>().join(" | "))
    }

    fn of_engines() -> String {
        let headings = ["Option"].into_iter().chain(ENGINES.map(|[heading, _]| heading));
        let mut table = row(headings.map(String::from)) + &"|---".repeat(ENGINES.len() + 1) + "|\n";
        for &(key, engines) in UNREAD {
            let warns = |column| engines.iter().any(|&engine| engine as usize == column);
            let cells = (0..ENGINES.len())
                .map(|column| if warns(column) { "warns" } else { "reads" }.into());
            table += &row([Fact::Asks(key).name()].into_iter().chain(cells));
        }
        table
    }

    fn of_rules() -> String {
        let mut rows = Vec::<(String, [Vec<String>; 2])>::new();
        for rule in RULES {
            let (Rule::Needs(own, other, _) | Rule::Excludes(own, other, _)) = rule;
            if rows.last().is_none_or(|(name, _)| *name != own.name()) {
                rows.push((own.name(), Default::default()));
            }
            rows.last_mut().unwrap().1[usize::from(matches!(rule, Rule::Excludes(..)))]
                .push(other.name());
        }
        let rows = rows
            .into_iter()
            .map(|(name, [needs, excludes])| row([name, needs.join(", "), excludes.join(", ")]));
        format!("| Setting | Needs | Excludes |\n|---|---|---|\n{}", rows.collect::<String>())
    }

    /// `make header` rewrites them.
    #[test]
    fn the_manual_has_these_tables() {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/options.md");
        let page = std::fs::read_to_string(path).unwrap();
        let mut expected = page.clone();
        for (start, table) in [("| Option |", of_engines()), ("| Setting |", of_rules())] {
            let old = page.split("\n\n").find(|block| block.starts_with(start)).unwrap();
            expected = expected.replace(old, table.trim_end());
        }
        if std::env::var_os("RCADMM_REGENERATE").is_some() {
            return std::fs::write(path, expected).unwrap();
        }
        assert!(page == expected, "docs/options.md is stale: run `make header`");
    }
}
