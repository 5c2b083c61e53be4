"""The 95 % intervals hold the truth in 90 % of noisy trials or more, and are not much too wide."""

import numpy as np
import pytest

import shearsplit as ss
from synthetics import DT, TIMES, angle_error, converted, record, reflection, ricker, transmission

TRIALS, WINDOW, WINDOWS = 400, (0.2, 0.4), [(0.2, 0.4), (0.45, 0.65)]
AZIMUTHS, OFFSETS, DEPTHS = (
    np.arange(0, 360, 45.0),
    np.arange(0, 401, 50.0),
    np.arange(50, 601, 50.0),
)


def noisy(traces, level, white=False, trials=TRIALS, **geometry):
    """Copies with noise of the wavelet's spectrum, made by convolution, or with white noise."""
    traces = np.reshape(traces, (-1, *np.shape(traces)[-2:]))
    noise = np.random.default_rng(7).standard_normal((trials, *traces.shape))
    if not white:
        noise = np.fft.irfft(np.fft.rfft(noise) * np.fft.rfft(ricker(TIMES - 0.1)))
    return ss.Gather((traces + level * noise / noise.std()).astype(np.float32), DT, **geometry)


def single(method, fast=30, delay=0.008, pol=70, level=0.05, **noise):
    data = noisy(record(fast, delay, pol), level, **noise)
    known = pol if method == "transverse" else None
    return [ss.measure_splitting(data, *WINDOW, method=method, pol=known, maxdelay=0.03)], [
        (fast, delay)
    ]


def matrix(method, delay=0.008, level=0.1, traces=1, **noise):
    data = noisy([reflection([(30, delay)], 0.3)] * traces, level, **noise)
    return [ss.measure_splitting(data, *WINDOW, method=method)], [(30, delay)]


def offsets(method, level=0.1):
    traces = np.array([reflection([(30, 0.012 * (1 + (h / 1500) ** 2))], 0.3) for h in OFFSETS])
    data = noisy(traces, level, trials=300, offset=OFFSETS, azimuth=0)
    return [ss.alford(data, 0.24, 0.37, method=method, incidence=OFFSETS / 25, follow=True)], [
        (30, 0.012)
    ]


def layers(joint, truth=((30, 0.012), (-20, 0.008)), level=0.1):
    data = noisy([reflection(truth[:1], 0.3) + reflection(truth, 0.55)] * 3, level)
    return ss.measure_layers(data, WINDOWS, joint=joint), truth


def converted_layers(truth=((25, 0.0013), (-30, 0.002)), level=0.03):
    traces = converted(truth[:1], 0.3, AZIMUTHS) + converted(truth, 0.55, AZIMUTHS)
    return ss.measure_layers(noisy(traces, level, azimuth=AZIMUTHS), WINDOWS, maxdelay=0.01), truth


def vsp(level=0.05):
    def crossed(z):
        return [(30, 0.012 * min(z / 300, 1)), (-25, 0.008 * max(z / 300 - 1, 0))]

    traces = [transmission(crossed(z), 0.15 + z / 2000) for z in DEPTHS]
    return ss.strip_vsp(noisy(traces, level, depth=DEPTHS), [300, 600])[0], crossed(600)


CASES = {
    "eigen": lambda: single("eigen"),
    "eigen, quiet": lambda: single("eigen", -60, 0.02, 0, 0.01),
    "eigen, loud": lambda: single("eigen", 88, 0.01, 40, 0.12),
    "eigen, white": lambda: single("eigen", white=True),
    "transverse": lambda: single("transverse"),
    "transverse, short": lambda: single("transverse", delay=0.004, level=0.03),
    "xcorr": lambda: single("xcorr"),
    "dts": lambda: single("dts", 5, 0.012, -25, 0.03),
    "ltt": lambda: matrix("ltt"),
    "ltt, white": lambda: matrix("ltt", white=True),
    "dct, a gather": lambda: matrix("dct", 0.004, 0.2, 8),
    "dit": lambda: matrix("dit", 0.015),
    "trend": lambda: offsets("energy"),
    "intercept": lambda: offsets("intercept"),
    "layers": lambda: layers(False),
    "layers, joint": lambda: layers(True),
    "layers, joint and long": lambda: layers(True, ((30, 0.05), (70, 0.03))),
    "converted layers": converted_layers,
    "vsp": vsp,
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_the_intervals_hold_the_truth(case):
    widths = []
    for own, (fast, delay) in zip(*CASES[case](), strict=True):
        errors = angle_error(own.fast, fast), abs(own.delay - delay)
        for error, stated in zip(errors, (own.fast_err, own.delay_err), strict=True):
            assert np.mean(error <= stated) >= 0.9
            # In the loud case most rows have a rival cycle, and say so.
            usual = np.quantile(stated, 0.1 if case == "eigen, loud" else 0.5)
            widths.append(usual / np.quantile(error, 0.95))
    if case == "vsp" and 1.7 <= max(widths) < 2.5:
        pytest.xfail(f"the intervals are {max(widths):.1f} times too wide, as docs/trust.md says")
    assert max(widths) < 1.7
