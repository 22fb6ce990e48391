"""Draws the manual's recovered spectrum: `python -m structured.picture FILE`."""

import sys

import numpy as np
from matplotlib.figure import Figure

from .signals import planted, recover


def main() -> None:
    problem = planted(0, 4096, 0.05)
    solution = recover(problem)
    frequencies = np.fft.fftshift(np.fft.fftfreq(16_384))
    figure = Figure(figsize=(8, 3.6), layout="constrained")
    panels = figure.subplots(2, sharex=True, sharey=True)
    signals = {
        "A tenth of the samples, zeros between": 10 * np.nan_to_num(problem.gapped),
        "Recovered, with the true peaks marked": np.ravel(solution),
    }
    for panel, (title, signal) in zip(panels, signals.items(), strict=True):
        heights = abs(np.fft.fftshift(np.fft.fft(signal, 16_384)))
        panel.plot(frequencies, heights, linewidth=0.6)
        panel.set_title(title, fontsize=10, loc="left")
    truth = abs(np.fft.fftshift(np.fft.fft(problem.truth, 16_384)))
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(truth, 10), 21)
    peaks = np.flatnonzero(truth == windows.max(axis=1))
    peaks = peaks[truth[peaks] > 0.1 * truth.max()]
    panels[1].plot(frequencies[peaks], truth[peaks], "o", fillstyle="none")
    panels[1].set(xlabel="Cycles a sample", xlim=(-0.5, 0.5))
    figure.savefig(sys.argv[1], dpi=100)


main()
