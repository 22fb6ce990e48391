//! The methods, and what they share. A method sees the operator only through [`Problem`].

pub(crate) mod adaptive;
pub(crate) mod admm;
pub(crate) mod auto;
pub(crate) mod census;
pub(crate) mod fit;
pub(crate) mod growth;
pub(crate) mod monitor;
mod multiplier;
pub(crate) mod niht;
pub(crate) mod nn_admm;
pub(crate) mod noise;
pub(crate) mod polish;
pub(crate) mod problem;
pub(crate) mod projection;
pub(crate) mod start;
pub(crate) mod stopping;

pub(crate) fn knob(name: &str, default: f64) -> f64 {
    static K: std::sync::LazyLock<std::collections::HashMap<String, f64>> =
        std::sync::LazyLock::new(|| {
            std::env::vars()
                .filter_map(|(k, v)| Some((k.strip_prefix("K_")?.to_string(), v.parse().ok()?)))
                .collect()
        });
    K.get(name).copied().unwrap_or(default)
}
