"""Which way the horizontal axes of the components point, as an RSF header records it."""

from dataclasses import dataclass, field, replace
from math import isnan, nan

from shearsplit.errors import InputError
from shearsplit.formats.rsffiles import header
from shearsplit.media.axes import wrap

FRAME_KEYS = "axes_frame", "axes_angle", "axes_radial", "axes_before"
_KINDS = "xy", "rt", "ray", "skew", "other"


@dataclass(frozen=True)
class Frame:
    """The first axis lies `angle` degrees counter-clockwise from that of its `kind`.

    The kinds are `xy`, the map's axes; `rt`, radial and transverse; `ray`, x and y tilted to the
    ray; `skew`, for sources in x and y whose receivers were turned alone; and `other`, for axes
    that change with the trace or the time, as natural axes do.

    Attributes
    ----------
    radial
        The radial direction on the map, if a parameter gave it and not the data: in degrees, or nan
        if that differed between the traces.
    before
        The frame that a rotation back returns to, if it is known.
    """

    kind: str = "xy"
    angle: float = 0.0
    radial: float | None = field(default=None, compare=False)
    before: "Frame | None" = field(default=None, compare=False)

    @classmethod
    def of(cls, source: header.KeyReader) -> "Frame":
        """The frame that a header states; without one, the map's axes."""
        kind, angle, given, earlier = map(source.string, FRAME_KEYS)
        radial = None if not given else nan if given == "varies" else header.number(given, "radial")

        def parsed(kind: str, angle: str) -> "Frame":
            degrees = header.number(angle or "0", "axes_angle")
            return cls(kind if kind in _KINDS else "other", degrees, radial)

        before = parsed(*earlier.partition(",")[::2]) if earlier else None
        return replace(parsed(kind or "xy", angle or ""), before=before)

    def keys(self) -> dict[str, header.Value]:
        """The RSF header keys that record this frame."""
        radial = self.before.radial if self.radial is None and self.before else self.radial
        given = "" if radial is None else "varies" if isnan(radial) else radial
        before = f"{self.before.kind},{self.before.angle:.15g}" if self.before else ""
        return dict(zip(FRAME_KEYS, (self.kind, self.angle, given, before), strict=True))

    def put(self, output: header.KeyWriter) -> None:
        """Record this frame in an output's header."""
        for key, value in self.keys().items():
            output.put(key, value)

    def require_fixed(self) -> None:
        """Refuse axes that turn with the trace's azimuth."""
        if self.kind in ("rt", "ray"):
            raise InputError(
                f"the data are not in x and y; apply sfshrotate frame={self.kind} inv=y"
            )

    def turned(self, angle: float) -> "Frame":
        """The frame after every trace is rotated by this angle, in degrees."""
        return replace(self, angle=round(float(wrap(self.angle + angle, 360)), 9) + 0.0)

    def to_kind(self, kind: str, radial: float | None = None) -> "Frame":
        """The frame after a rotation to axes of this kind. Unknown axes stay unknown."""
        if self.kind == "other":
            return OTHER
        return Frame(kind, 0.0, radial, self.before if self == Frame(kind) else self)

    def start_of(self, kind: str) -> "Frame":
        """The frame that a rotation to axes of this kind started from, if it gave this one."""
        if self == MAP:  # data that state no frame may have come in any
            return MAP
        return (self.before or (OTHER if kind == "other" else MAP)) if self.kind == kind else OTHER


MAP, RADIAL, OTHER = Frame(), Frame("rt"), Frame("other")
