"""The pilot trace of a four-component reflection, and how each trace matches it.

The pilot is the data matrix at normal incidence, fitted to all the other traces: a trace's own
noise would match itself. SV fades with offset and changes sign, whereas SH hardly changes, so the
pilot's radial-radial part is scaled for each offset.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from shearsplit.arrays import Array, real_times
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import each, numbered
from shearsplit.processing.robust import TINY
from shearsplit.processing.timeshift import phase_shift

_DAMPING = 1e-4  # of the fit, for the parts of the matrix that no trace shows
_ABSENT = 1e-6  # fraction of the pilot's energy under which a part of it is rounding
_LONGEST_STEP = 0.6  # samples, from the highest sample of a correlation towards its peak


@dataclass(frozen=True, eq=False)
class Match:
    """How each trace compares with its pilot. All are (..., trace).

    Attributes
    ----------
    lag, amplitude
        Of the trace, in samples and in pilots.
    energy, bandwidth
        The pilot's energy, and its mean square frequency in radians per sample.
    noise
        The power of the residual in the pilot's band. Over `energy`, the amplitude's variance.
    misfit
        The energy of the residual.
    sv, sh
        The amplitudes of the radial-radial part, in that of normal incidence, and of the rest.
    """

    lag: Array
    amplitude: Array
    energy: Array
    bandwidth: Array
    noise: Array
    misfit: Array
    sv: Array
    sh: Array


@dataclass(frozen=True, eq=False)
class Pilot:
    """What a pilot is made from. All are (..., trace).

    Attributes
    ----------
    lag, gain, weight
        Of each trace, as far as they are known; the lag in samples.
    sv
        The factor on the radial-radial part.
    turn
        exp(2i × azimuth).
    """

    lag: Array
    gain: Array
    weight: Array
    sv: Array
    turn: Array

    def match(self, spectra: Iterable[Gather], expected: Array, search: Array) -> Match:
        """Compare pieces that hold whitened spectra of the mean, Re z and Im z with the pilot.

        Lags within `search` samples of the `expected` ones (..., trace) are favoured.
        """
        parts = each(self._contribution, numbered(spectra))
        stack, normal = np.zeros((), complex), np.zeros(())
        for _, _, own_stack, own_normal in parts:
            stack = stack + own_stack.sum(axis=-3, keepdims=True, dtype=complex)
            normal = normal + own_normal.sum(axis=-3, keepdims=True)
        size = np.trace(normal, axis1=-2, axis2=-1)[..., None, None]
        normal = normal + (_DAMPING * size + 1e-12) * np.eye(3)

        def compare(part: tuple[slice, Array, Array, Array]) -> Array:
            traces, data, own_stack, own_normal = part
            to_pilot = self._fading(traces) @ _inverse(normal - own_normal)
            pilot = real_times(to_pilot, stack.astype(data.dtype) - own_stack)
            before = self.lag[..., traces]
            found = _compare(
                data,
                pilot,
                self._radial(traces),
                expected[..., traces] - before,
                search[..., traces],
            )
            found = replace(found, lag=before + found.lag, sv=found.sv * self.sv[..., traces])
            return np.array(list(vars(found).values()))

        return Match(*np.concatenate(list(each(compare, parts)), axis=-1))

    def _radial(self, traces: slice) -> Array:
        """The unit vector (..., trace, 1, 3) of the radial-radial part."""
        turn = self.turn[..., traces, None]
        return np.stack([np.ones(turn.shape), turn.real, turn.imag], axis=-1) / 2**0.5

    def _fading(self, traces: slice) -> Array:
        """The matrix (..., trace, 3, 3) from normal incidence to each trace."""
        radial = self._radial(traces)
        return np.eye(3) - (1 - self.sv[..., traces, None, None]) * radial.mT * radial

    def _contribution(self, item: tuple[slice, Gather]) -> tuple[slice, Array, Array, Array]:
        """A piece without its lags, and what its traces add to the two sides of the fit."""
        traces, piece = item
        data = advanced(piece.data, self.lag[..., traces, None])
        model = self.gain[..., traces, None, None] * self._fading(traces)
        weighted = self.weight[..., traces, None, None] * model
        return traces, data, real_times(weighted, data), weighted @ model


def advanced(spectra: Array, lag: Array) -> Array:
    """Spectra (..., frequency) that are earlier by a lag (...) in samples."""
    return spectra * phase_shift(lag, spectra)


def _compare(data: Array, pilot: Array, radial: Array, expected: Array, search: Array) -> Match:
    """The match of spectra (..., trace, 3, frequency)."""
    conjugate = pilot.conj()
    cross = (conjugate * data).sum(axis=-2)
    lag = _peak(cross, expected, search)
    phase = phase_shift(lag, cross)
    cross *= phase
    power = (conjugate * pilot).real.sum(axis=-2)
    energy = power.sum(axis=-1).astype(float) + TINY
    product = cross.real.sum(axis=-1)
    amplitude = product / energy
    residual = cross - amplitude[..., None].astype(power.dtype) * power
    data_sv, pilot_sv = (real_times(radial, values)[..., 0, :] for values in (data, pilot))
    sv_product = np.vecdot(pilot_sv, data_sv * phase).real
    sv_energy = np.vecdot(pilot_sv, pilot_sv).real
    return Match(
        lag,
        amplitude,
        energy,
        bandwidth=power @ _frequencies(cross) ** 2 / energy,
        noise=np.vecdot(residual, residual).real / energy,
        misfit=np.vecdot(data, data).real.sum(axis=-1) - amplitude * product,
        sv=sv_product / np.maximum(sv_energy, _ABSENT * energy),
        sh=(product - sv_product) / np.maximum(energy - sv_energy, _ABSENT * energy),
    )


def _peak(cross: Array, expected: Array, search: Array) -> Array:
    """The lag in samples of the highest correlation, favouring those near the expected one."""
    correlation = np.fft.irfft(cross, norm="ortho")
    length, real = correlation.shape[-1], correlation.dtype
    distance = np.arange(length, dtype=real) - expected[..., None].astype(real)
    distance -= length * np.rint(distance / length)
    favoured = correlation / (1 + (distance / search[..., None].astype(real)) ** 2)
    lag = expected + np.take_along_axis(distance, favoured.argmax(-1, keepdims=True), -1)[..., 0]
    omega = _frequencies(cross)
    for _ in range(2):  # Newton's method
        turned = advanced(cross, lag)
        slope, curvature = -(turned.imag @ omega), turned.real @ omega**2
        lag = lag + slope / np.maximum(curvature, np.abs(slope) / _LONGEST_STEP + TINY)
    return lag


def _frequencies(spectra: Array) -> Array:
    return np.linspace(0, np.pi, spectra.shape[-1], dtype=spectra.real.dtype)


def _inverse(matrix: Array) -> Array:
    """Of symmetric matrices (..., 3, 3), by cofactors: several times as fast as LAPACK's."""
    after, last = matrix[..., [1, 2, 0], :], matrix[..., [2, 0, 1], :]
    cofactors = np.cross(after, last)
    return cofactors / np.vecdot(cofactors[..., 0, :], matrix[..., 0, :])[..., None, None]
