"""The eigenvalue method on 1000 noisy copies of one record, at several levels of noise."""

import numpy as np

import shearsplit as ss

FAST, DELAY, POL, DT, WINDOW = 30, 0.009, 70, 0.002, (0.24, 0.36)
LEVELS = 0.01, 0.02, 0.05, 0.1

square = (np.pi * 30 * (DT * np.arange(300) - 0.3)) ** 2
wave = np.outer([1, 0], (1 - 2 * square) * np.exp(-square))
record = ss.split(ss.rotate(ss.Gather(wave, DT), -POL), ss.Splitting(FAST, DELAY))
copies = ss.Gather(np.tile(record.data, (1000, 1, 1, 1)), DT)

rows = []
for level in LEVELS:
    noisy = ss.add_noise(copies, ss.Wavelet.ricker(30), level)
    found = ss.measure_splitting(noisy, *WINDOW, maxdelay=0.02)

    # The F-tests belong to the textbook's misfit, in which the noise is not whitened.
    plain = ss.measure_splitting(noisy, *WINDOW, maxdelay=0.02, whiten=False)
    truth = plain.surface[:, np.abs(plain.delays - DELAY).argmin(), plain.directions == FAST][:, 0]
    rise = truth / plain.surface.min(axis=(1, 2))

    # Silver and Chan's region, with the degrees of freedom of Walsh, Arnold and Savage
    residual = ss.rotate(ss.strip(noisy, plain), plain.pol[:, None]).window(*WINDOW).data[:, 0, 1]
    power = np.abs(np.fft.rfft(residual)) ** 2
    spectral = 2 * (1.5 * power.sum(axis=1) ** 2 / (power**2).sum(axis=1) - 1)
    regions = [rise <= 0.05 ** (-2 / (np.maximum(n, 3) - 2)) for n in (spectral, residual.shape[1])]

    turn, lag = abs((found.fast - FAST + 90) % 180 - 90), abs(found.delay - DELAY)
    rows.append(np.mean([turn <= found.fast_err, lag <= found.delay_err, *regions], axis=1))

columns = dict(zip(("fast", "delay", "spectral", "textbook"), np.transpose(rows), strict=True))
ss.write_csv("Tab/coverage.csv", noise=LEVELS, **columns)
print("Trials in which a 95 % interval or region holds the truth")
print(f"  {'noise':10}" + "".join(f"{level:7.2f}" for level in LEVELS))
for name, shares in columns.items():
    print(f"  {name:10}" + "".join(f"{share:7.1%}" for share in shares))
