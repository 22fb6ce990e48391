//! How the lines of a table make a matrix.

#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    /// A line is a row of the matrix.
    Table,
    /// A line is one entry: a row label, a column label and a value.
    Long,
}

impl Layout {
    pub fn name(self) -> &'static str {
        match self {
            Self::Table => "table",
            Self::Long => "long",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        [Self::Table, Self::Long].into_iter().find(|layout| layout.name() == name)
    }
}
