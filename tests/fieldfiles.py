"""Shot records as lists of (samples, header words), which a test may rearrange or damage."""

import numpy as np

import foreign

TRID, STYPE = {"z": 12, "x": 14, "y": 13}, {"z": 1, "x": 3, "y": 2}
EAST, NORTH, NT = 500_000, 6_000_000, 8


def samples(shot, k, name):
    """A trace that says which it is."""
    component = 3 * "xyz".index(name[0]) * (len(name) - 1) + "xyz".index(name[-1])
    return 1000.0 * (shot + 1) + 10 * k + component + 100 * np.sin(np.arange(NT))[::-1].round()


def trace(shot, k, name, **words):
    """Receiver k of a spread that rolls along, and does not lie on a straight line."""
    source, receiver = 50 * shot, 50 * shot + 100 + 25 * k
    north = 40 * ((2 * shot + k) % 3)
    header = {"fldr": shot + 1, "ep": shot + 101, "trid": TRID[name[-1]], "sx": EAST + source}
    header |= {"sy": NORTH, "gx": EAST + receiver, "gy": NORTH + north}
    header |= {
        "offset": np.hypot(receiver - source, north),
        "stype": STYPE[name[0] * (len(name) - 1) or "z"],
    }
    return samples(shot, k, name), header | words


def survey(folds, names, runs=False):
    """Stations in turn, or with `runs` each record's components."""
    order = [(s, k, n) for s, fold in enumerate(folds) for k in range(fold) for n in names]
    if runs:
        order.sort(key=lambda own: (own[0], names.index(own[2])))
    return [trace(*own) for own in order]


def expected(folds, names, full=None):
    """The packed samples (gather, station, component, time)."""
    full = full or sorted(names)
    data = np.zeros((len(folds), max(folds), len(full), NT))
    for shot, fold in enumerate(folds):
        for k in range(fold):
            for name in names:
                data[shot, k, full.index(name)] = samples(shot, k, name)
    return data.squeeze()


def changed(traces, **words):
    """With other words, which may be functions of the header."""
    return [
        (data, header | {n: v(header) if callable(v) else v for n, v in words.items()})
        for data, header in traces
    ]


def content(traces, form=foreign.segy, **options):
    names = {name for _, header in traces for name in header}
    words = {name: [header.get(name, 0) for _, header in traces] for name in names}
    return form(np.array([data for data, _ in traces]), **options, **words)


def write(shell, name, traces, **options):
    form = foreign.su if name.endswith(".su") else foreign.segy
    (shell.folder / name).write_bytes(content(traces, form, **options))
