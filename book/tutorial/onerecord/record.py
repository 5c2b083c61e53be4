"""One two-component record: that of the shot's source along x."""

import shearsplit as ss

shot = ss.read_gather("shot.rsf")
ss.write_gather("record.rsf", ss.Gather(shot.data[0, 0, :2], shot.dt))
