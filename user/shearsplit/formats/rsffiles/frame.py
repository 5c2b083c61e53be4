"""Which way the receivers' horizontal axes point, as an RSF header records it after a rotation."""

from dataclasses import dataclass

from shearsplit.errors import InputError
from shearsplit.formats.rsffiles import header
from shearsplit.media.axes import wrap

_KINDS = "xy", "rt", "ray", "other"


@dataclass(frozen=True)
class Frame:
    """The first axis lies `angle` degrees counter-clockwise from that of its `kind`.

    The kinds are `xy`, the survey's axes; `rt`, radial and transverse; `ray`, x and y tilted to the
    ray; and `other`, for axes that change with the trace or the time, as natural axes do.
    """

    kind: str = "xy"
    angle: float = 0.0

    @classmethod
    def of(cls, source: header.KeyReader) -> "Frame":
        """The frame that a header states; without one, the survey's axes."""
        kind = source.string("axes_frame") or "xy"
        angle = header.number(source.string("axes_angle") or "0", "axes_angle")
        return cls(kind if kind in _KINDS else "other", angle)

    def keys(self) -> dict[str, header.Value]:
        """The RSF header keys that record this frame."""
        return {"axes_frame": self.kind, "axes_angle": self.angle}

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
        return Frame(self.kind, round(float(wrap(self.angle + angle, 360)), 9) + 0.0)

    def after(self, frame: str | None, angle: float | None, inverse: bool) -> "Frame":
        """The frame after sfshrotate with frame=, or else with angle= (None if that varies)."""
        if frame == "p":
            return MAP
        if frame is None:
            return OTHER if angle is None else self.turned(-angle if inverse else angle)
        if inverse and self == MAP:  # data that state no frame may have come in any
            return MAP
        before, after = (frame, "xy") if inverse else ("xy", frame)
        return Frame(after, self.angle) if self.kind == before else OTHER


MAP, RADIAL, OTHER = Frame(), Frame("rt"), Frame("other")
