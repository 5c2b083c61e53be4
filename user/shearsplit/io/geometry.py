"""The receivers of a modelled survey, from the parameters that sfshmodel and sfshray share."""

from shearsplit.errors import require_positive
from shearsplit.io.header import Axis


def receiver_axes(
    offsets: tuple[int, float, float],
    azimuths: tuple[int, float, float],
    depths: tuple[int | None, float | None, float],
) -> list[Axis]:
    """Depth, offset and azimuth, each from its number, origin and step.

    There is a depth axis only if its number or its origin is given.
    """
    count, first, step = depths
    require_positive(nh=offsets[0], naz=azimuths[0], nz=count)
    axes = [Axis(*offsets, "Offset", "m"), Axis(*azimuths, "Azimuth", "degree")]
    if count is None and first is None:
        return axes
    return [Axis(count or 1, step if first is None else first, step, "Depth", "m"), *axes]
