//! The sections of a solution that has a `structure`.

use crate::error::Result;
use crate::io::sections::{Reader, Writer, check};
use crate::keys::text;
use crate::solution::signal::{Poles, STRUCTURES, Signal};
use std::io;
use std::sync::Arc;

pub(super) fn write(file: &mut Writer<'_>, signal: &Signal) -> io::Result<()> {
    let Signal { levels, window, rank, poles } = signal;
    if *levels == 0 {
        return Ok(());
    }
    let Poles { frequencies, decays, amplitudes, phases } = &**poles;
    file.text("structure", STRUCTURES[*levels].to_bytes())?;
    file.counts("window", &[*window])?;
    file.counts("hankel_rank", &[*rank])?;
    file.values("frequencies", frequencies)?;
    file.values("decays", decays)?;
    file.values("amplitudes", amplitudes)?;
    file.values("phases", phases)
}

pub(super) fn read(file: &mut Reader<'_>) -> Result<Signal> {
    if !file.has("structure") {
        return Ok(Signal::default());
    }
    let levels =
        file.choice("structure", 1..STRUCTURES.len(), |levels| text(STRUCTURES[levels]))?;
    let ([window], [rank]) = (file.fixed_counts("window")?, file.fixed_counts("hankel_rank")?);
    let mut finite = |tag: &str, fits: &dyn Fn(usize) -> bool| {
        let values = file.values::<f64>(tag, fits)?;
        check(tag, values.iter().all(|value| value.is_finite())).map(|()| values)
    };
    let frequencies = finite("frequencies", &|len| len.is_multiple_of(levels))?;
    let decays = finite("decays", &|len| len == frequencies.len())?;
    let amplitudes = finite("amplitudes", &|len| len.is_multiple_of(decays.len() / levels))?;
    let phases = finite("phases", &|len| len == amplitudes.len())?;
    let poles = Arc::new(Poles { frequencies, decays, amplitudes, phases });
    Ok(Signal { levels, window, rank, poles })
}
