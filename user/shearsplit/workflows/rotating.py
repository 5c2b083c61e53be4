"""The work of sfshrotate on each block, and the frame that it leaves the data in."""

from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array
from shearsplit.formats.rsffiles.frame import MAP, OTHER, Frame
from shearsplit.media.model import Model
from shearsplit.processing.gather import Gather
from shearsplit.processing.moveout import incidence_angles
from shearsplit.processing.rotation import rotate, tilt_to_ray
from shearsplit.streaming.fields import Field
from shearsplit.streaming.survey import Survey


@dataclass(frozen=True)
class Rotation:
    """Call it with a block. It turns by the `angle`, tilts to the `rays`, or else turns to radial.

    A number or a file of angles is a rotation from the data's present axes. The radial direction
    and a table's `fast` are directions on the map.
    """

    survey: Survey
    angle: Field | None
    rays: Model | Field | None
    side: str
    inverse: bool

    @property
    def _kind(self) -> str:
        return "other" if self.angle else "ray" if self.rays else "rt"

    @property
    def _start(self) -> Frame:
        """The frame before the rotation; for a rotation back, the one that it returns to."""
        return self.survey.frame.start_of(self._kind) if self.inverse else self.survey.frame

    @property
    def frame(self) -> Frame:
        """The frame of the output."""
        now = self.survey.frame
        if self.side != "both" and self.survey.axes[1].n > 3:
            keeps_sources = self.angle and self.side == "receiver" and now.kind in ("xy", "skew")
            return Frame("skew", now.angle) if keeps_sources else OTHER
        if self.angle and self.angle.constant is not None:
            return now.turned(-self.angle.constant if self.inverse else self.angle.constant)
        if self.inverse:
            return self._start.turned(now.angle)
        return now.to_kind(self._kind, self.survey.given_radial if self._kind == "rt" else None)

    def __call__(self, block: Gather) -> Gather:
        start = self.survey.first_axis(block, self._start)
        if self.rays:
            return self._tilted(block, self.rays, start)
        if not self.angle:
            now = self.survey.frame
            turn = self.survey.radial_axis(block, now if self.inverse else MAP) - start
        else:
            turn = np.nan_to_num(self.angle(block)[..., 0]) - start * self.angle.is_on_map
        return rotate(block, -turn if self.inverse else turn, self.side)

    def _tilted(self, block: Gather, rays: Model | Field, start: Array) -> Gather:
        """The tilt is about the transverse direction, and so is done in the map's axes."""
        emergence, is_on_map = incidence_angles(block, rays, at_surface=True), self._start == MAP
        if not self.inverse:
            block = block if is_on_map else rotate(block, -start)
            return tilt_to_ray(block, emergence, self.side)
        angle = self.survey.frame.angle
        upright = tilt_to_ray(rotate(block, -angle) if angle else block, -emergence, self.side)
        return upright if is_on_map and not angle else rotate(upright, start + angle)
