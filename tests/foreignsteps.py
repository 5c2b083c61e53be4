"""What Madagascar's programs do to an RSF file, for tests that must run without them."""

import numpy as np

from shell import MARK


def whole(shell, name):
    """The samples with all six axes, the last first."""
    keys = shell.header(name)
    return shell.read(name).reshape([int(keys.get(f"n{k}", 1)) for k in range(6, 0, -1)])


def step(shell, name, data, **keys):
    """Give a file other samples and keys, under a new line of its history."""
    path = shell.folder / name
    keys |= {f"n{k}": n for k, n in enumerate(data.shape[::-1], start=1)}
    values = {k: f'"{v}"' if isinstance(v, str) else f"{v:g}" for k, v in keys.items()}
    lines = "".join(f"\t{key}={value}\n" for key, value in values.items())
    text = f'\n4.3\tsfprogram\there:\tme@host\ttoday\n\n{lines}\tin="stdin"\n\n'
    path.write_bytes(path.read_bytes().split(MARK)[0] + text.encode() + MARK + data.tobytes())


def axis(shell, name, number):
    keys = shell.header(name)
    return np.float32(keys.get(f"o{number}", 0)), np.float32(keys.get(f"d{number}", 1))


def window(shell, name, number, part):
    """Keep a slice of an axis. One that runs backwards reverses it."""
    data, (o, d) = whole(shell, name), axis(shell, name, number)
    first, _, stride = part.indices(data.shape[-number])
    keys = {f"o{number}": o + first * d, f"d{number}": stride * d, f"f{number}": first}
    step(shell, name, data[(..., part, *[slice(None)] * (number - 1))], **keys)


def transpose(shell, name, a, b):
    data, header, keys = whole(shell, name), shell.header(name), {}
    for new, old in ((a, b), (b, a)):
        keys[f"o{new}"], keys[f"d{new}"] = axis(shell, name, old)
        keys |= {f"{key}{new}": header.get(f"{key}{old}", "") for key in ("label", "unit")}
    step(shell, name, data.swapaxes(-a, -b), **keys)
