"""Multicomponent traces with their sampling and geometry, and the rule that windows them."""

import warnings
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from math import prod

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import InputError, require_positive

# Number of components → (sources, receivers)
LAYOUTS = {2: (1, 2), 3: (1, 3), 4: (2, 2), 9: (3, 3)}
BIN_FIELDS = "x", "y", "iline", "xline"  # those with a value for each gather
SAMPLE_ROUNDING = 1e-3  # of a sample: a limit this close to a sample includes it
_OFFSET_ROUNDING = 1e-6  # relative; so that hmax includes an offset stored in single precision


@dataclass(frozen=True, eq=False)
class Gather:
    """Multicomponent traces that are analysed together, with their sampling and geometry.

    Attributes
    ----------
    data : ndarray, shape (..., trace, component, time)
        Amplitudes, in any unit. The components are x, y; x, y, z; xx, xy, yx, yy; or xx, xy, … zz,
        with the source first. Leading axes count independent gathers. A single record
        (component, time) gains a trace axis.
    dt : float
        Sample interval, in s.
    t0 : float
        Time of the first sample, in s.
    offset : array_like, optional
        Source-receiver offset, in m. It broadcasts against (..., trace), as do the next two.
    azimuth : array_like, optional
        Direction from source to receiver, in degrees counter-clockwise from x.
    depth : array_like, optional
        Depth of the receiver, in m.
    x, y : array_like, shape (...), optional
        The centre of each gather's bin on the map, in m; nan where it is unknown. These and the
        next two are given by keyword, and are broadcast to the leading axes of the data. Values
        that do not fit those axes are left out, with a warning.
    iline, xline : array_like, shape (...), optional
        The in-line and cross-line numbers of each gather's bin.

    Raises
    ------
    InputError
        If `dt` is not positive, or the data do not have 2, 3, 4 or 9 components.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> gather = ss.Gather(np.zeros((3, 4, 500)), dt=0.002, offset=[0, 100, 200])
    >>> gather.matrix.shape
    (3, 2, 2, 500)
    >>> gather.window(0.1, 0.2).data.shape
    (3, 4, 51)
    >>> ss.Gather(np.ones((2, 3, 2, 500)), dt=0.002, azimuth=[0, 60, 120], x=[500, 525], y=800)
    Gather (2, 3, 2, 500): 2 gathers of 3 traces, each with 2 components
      time     0 to 0.998 s, 500 samples every 0.002 s
      azimuth  0 to 120 degrees from x
      bins     x 500 to 525 m, y 800 m
      live     6 of 6 traces
    """

    data: Array
    dt: float
    t0: float = 0.0
    offset: Array | None = None
    azimuth: Array | None = None
    depth: Array | None = None
    _: KW_ONLY
    x: Array | None = None
    y: Array | None = None
    iline: Array | None = None
    xline: Array | None = None

    def __post_init__(self) -> None:
        require_positive(dt=self.dt)
        data = np.asarray(self.data)
        if data.ndim < 2 or data.shape[-2] not in LAYOUTS:
            raise InputError(
                f"data of shape {data.shape} are not (..., component, time); "
                "give 2, 3, 4 or 9 components"
            )
        data = data.astype(np.result_type(data, np.float32), copy=False)
        object.__setattr__(self, "data", data[None] if data.ndim == 2 else data)
        for name in ("offset", "azimuth", "depth"):
            if getattr(self, name) is not None:
                values = np.atleast_1d(np.asarray(getattr(self, name), float))
                object.__setattr__(self, name, values)
        for name, values in bin_fields(self).items():
            object.__setattr__(self, name, _per_gather(name, values, self.data.shape[:-3]))

    def __repr__(self) -> str:
        *gathers, traces, components, samples = self.data.shape
        count = f"{' x '.join(map(str, gathers))} gather{'s' * (prod(gathers) != 1)} of "
        lines = {
            "time": f"{_range(self.times, ' s')}, {samples} samples every {self.dt:g} s",
            "offset": _range(self.offset, " m"),
            "azimuth": _range(self.azimuth, " degrees from x"),
            "depth": _range(self.depth, " m"),
            "lines": _ranges({"in-line": self.iline, "cross-line": self.xline}, ""),
            "bins": _ranges({"x": self.x, "y": self.y}, " m"),
            "live": f"{self.data.any(axis=(-2, -1)).sum()} of {prod(gathers) * traces} traces",
        }
        title = (
            f"{type(self).__name__} {self.data.shape}: {count if gathers else ''}"
            f"{traces} trace{'s, each' * (traces != 1)} with {components} components"
        )
        return "\n".join([title, *(f"  {name:8} {text}" for name, text in lines.items() if text)])

    @property
    def times(self) -> Array:
        """Time (time,) of each sample, in s."""
        return self.t0 + self.dt * np.arange(self.data.shape[-1])

    @property
    def matrix(self) -> Array:
        """The data matrix, with the shape (..., trace, source, receiver, time)."""
        *traces, components, samples = self.data.shape
        return self.data.reshape(*traces, *LAYOUTS[components], samples)

    @property
    def stations(self) -> "Gather":
        """Each trace as a gather of its own, with the shape (..., trace, 1, component, time)."""
        geometry = (
            v if v is None else v[..., None] for v in (self.offset, self.azimuth, self.depth)
        )
        bins = {name: values[..., None] for name, values in bin_fields(self).items()}
        return Gather(self.data[..., None, :, :], self.dt, self.t0, *geometry, **bins)

    def with_data(self, data: Array) -> "Gather":
        """A gather with other samples, and the same `dt`, `t0` and geometry.

        Parameters
        ----------
        data : ndarray
            The samples, shaped like `data` or like `matrix`. The numbers of components and of
            time samples may differ.

        Returns
        -------
        Gather
            The new gather. This one is not changed.
        """
        return replace(self, data=data.reshape(*self.data.shape[:-2], -1, data.shape[-1]))

    def window(
        self, tmin: float | None = None, tmax: float | None = None, hmax: float | None = None
    ) -> "Gather":
        """Cut out a time window, without a taper, and mute the far offsets.

        Parameters
        ----------
        tmin, tmax : float, optional
            Start and end of the window in s, both included; by default those of the record.
        hmax : float, optional
            Largest absolute offset to keep, in m. Traces beyond it are set to zero.

        Returns
        -------
        Gather
            The window, with `t0` at its first sample.

        Raises
        ------
        InputError
            If the window holds fewer than two samples, or `hmax` is given without offsets.
        """
        samples = samples_between(self, tmin, tmax)
        data = self.data[..., samples]
        if hmax is not None:
            data = data * is_within(self, hmax)[..., None, None]
        return replace(self, data=data, t0=self.t0 + samples.start * self.dt)


def bin_fields(gather: Gather) -> dict[str, Array]:
    """Those of `x`, `y`, `iline` and `xline` that the gather has."""
    return {name: v for name in BIN_FIELDS if (v := getattr(gather, name)) is not None}


def shared_bins(columns: Mapping[str, Array]) -> dict[str, Array]:
    """The `bin_fields` (...) of gathers, from the headers (..., trace) of their traces.

    There are none if a gather has traces of several bins, as a shot has. A nan does not count.
    """
    known = {name: columns[name] for name in BIN_FIELDS if name in columns}
    bins = {name: np.fmax.reduce(values, axis=-1) for name, values in known.items()}
    is_mixed = any((known[name] < values[..., None]).any() for name, values in bins.items())
    return {} if is_mixed else {name: v for name, v in bins.items() if np.isfinite(v).any()}


def _per_gather(name: str, given: ArrayLike, shape: tuple[int, ...]) -> Array | None:
    """The values in the `shape` of the gathers. They may be flat, or broadcast to it."""
    values = np.asarray(given, float)
    if values.size == prod(shape) and min(values.ndim, len(shape)) <= 1:
        return values.reshape(shape)
    try:
        return np.broadcast_to(values if np.unique(values).size != 1 else values.flat[0], shape)
    except ValueError:
        warnings.warn(
            f"{name} has the shape {values.shape} and the gathers {shape}, so it is left out; "
            "give one value for each gather",
            stacklevel=1,
        )
        return None


def _range(values: Array | None, unit: str) -> str:
    """The least and the greatest value as text, or nothing if none is known."""
    if values is None or not (known := values[np.isfinite(values)]).size:
        return ""
    ends = (f"{v + 0:.{1 if abs(v) >= 100 else 4}f}" for v in (known.min(), known.max()))
    return " to ".join(dict.fromkeys(end.rstrip("0").rstrip(".") for end in ends)) + unit


def _ranges(named: Mapping[str, Array | None], unit: str) -> str:
    return ", ".join(f"{name} {text}" for name, v in named.items() if (text := _range(v, unit)))


def is_within(gather: Gather, hmax: float | None) -> Array:
    """Whether the offset of each trace is at most `hmax`, if that is given."""
    if hmax is None:
        return np.array(True)
    return np.abs(coordinate(gather, "offset")) <= hmax * (1 + _OFFSET_ROUNDING)


def samples_between(gather: Gather, tmin: float | None, tmax: float | None) -> slice:
    """The samples of a time window, clipped to the record."""
    start, end = gather.t0, gather.t0 + gather.dt * (gather.data.shape[-1] - 1)
    low, high = start if tmin is None else tmin, end if tmax is None else tmax
    first = int(np.ceil((max(low, start) - start) / gather.dt - SAMPLE_ROUNDING))
    last = int(np.floor((min(high, end) - start) / gather.dt + SAMPLE_ROUNDING))
    if last <= first:
        raise InputError(
            f"the window from {low:g} to {high:g} s holds fewer than two samples of the data, "
            f"which run from {start:g} to {end:g} s; check tmin= and tmax="
        )
    return slice(first, last + 1)


def coordinate(gather: Gather, name: str) -> Array:
    """The gather's `offset`, `azimuth` or `depth`, which must be known."""
    values = getattr(gather, name)
    if values is None:
        raise InputError(f"the {name}s are unknown; give {name}=, or label an axis {name.title()}")
    return values


def wave_mode(gather: Gather) -> str:
    """The reflections that a surface survey is shot for: `ps` with one source, and else `ss`."""
    return "ps" if gather.matrix.shape[-3] == 1 else "ss"


def require_one_source(gather: Gather) -> None:
    """Refuse data from several sources, which cannot be converted waves."""
    if gather.matrix.shape[-3] != 1:
        raise InputError("converted-wave (P-S) data have a single source; give 2 or 3 components")


def require_two_sources(gather: Gather) -> None:
    """Refuse data from a single source."""
    if gather.matrix.shape[-3] == 1:
        raise InputError(
            f"this needs two sources, and the data have {gather.data.shape[-2]} components; "
            "give 4 or 9 on axis 2"
        )


def four_components(gather: Gather) -> Array:
    """xx, xy, yx, yy as (4, ..., trace, time), in double precision so that no square underflows."""
    require_two_sources(gather)
    return np.array([gather.matrix[..., i, j, :] for i in range(2) for j in range(2)], float)
