import numpy as np

print("East Fitts. The model's cracks strike N35°E, with a density of 0.2.")
for misfit in ("tukey", "huber"):
    for row in np.atleast_1d(np.genfromtxt(f"Tab/{misfit}.csv", delimiter=",", names=True)):
        strike = f"N{row['strike']:.1f}°E ± {row['strike_err']:.1f}°"
        density = f"{row['crack_density']:.3f} ± {row['crack_density_err']:.3f}"
        print(f"  misfit={misfit:6} {strike}, {density}")
