"""The paper's three layers, and a flat reflection of our own from under each and from above all."""

import numpy as np

import shearsplit as ss

LAYERS = ss.read_table("published.csv")
DT, T0, FREQUENCY = 0.002, 0.3, 30
TIMES = T0 + DT * np.arange(310)
EVENTS, STRENGTHS = np.array([0.35, 0.45, 0.65, 0.85]), np.array([0.7, 1, -0.8, 0.9])


def reflections(relief=0.0):
    """The four Ricker wavelets (..., event, time), later by the relief (...)."""
    lag = TIMES - EVENTS[:, None] - np.asarray(relief)[..., None, None]
    square = (np.pi * FREQUENCY * lag) ** 2
    return STRENGTHS[:, None] * (1 - 2 * square) * np.exp(-square)


def radial_motion(wave, azimuth):
    """Waves (..., trace, time) that move along these azimuths, in x and y."""
    along = np.stack([np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))], axis=-1)
    return ss.Gather(along[..., None] * wave[..., None, :], DT, T0, azimuth=azimuth)


def layers(fast=LAYERS["fast"], delay=LAYERS["delay"]):
    """Directions and delays (layer, ...), which act from the paper's times on."""
    return [ss.Splitting(*layer) for layer in zip(fast, delay, LAYERS["tmin"], strict=True)]


def energy(gather):
    """Radial and transverse energy (..., 2) of each gather."""
    return np.square(ss.rotate(gather, gather.azimuth).data, dtype=float).sum(axis=(-3, -1))


def sinusoid(gather, tmin=0.82, tmax=0.88):
    """The time of the radial peak against azimuth, fitted with a period of 180°.

    Returns its range in ms, the azimuth at which it is earliest, and the RMS misfit in ms.
    """
    radial = ss.rotate(gather, gather.azimuth).window(tmin, tmax).data[:, 0]
    at = radial.argmax(axis=-1)[:, None]
    before, peak, after = np.take_along_axis(radial, at + np.arange(-1, 2), -1).T
    time = 1e3 * DT * (at[:, 0] + (before - after) / (before - 2 * peak + after) / 2)
    turn = np.exp(2j * np.radians(gather.azimuth))
    term = 2 * np.mean(time * turn)
    misfit = np.std(time - (term * turn.conj()).real)
    return 2 * abs(term), np.angle(-term, deg=True) / 2 % 180, misfit


def reversals(gather, tmin=0.82, tmax=0.88):
    """The azimuths at which the main waveform of the transverse component changes sign."""
    transverse = ss.rotate(gather, gather.azimuth).window(tmin, tmax).data[:, 1]
    size = np.linalg.svd(transverse, full_matrices=False)[0][:, 0]
    following = np.roll(size, -1)
    return (gather.azimuth + 360 / size.size * size / (size - following))[size * following < 0]
