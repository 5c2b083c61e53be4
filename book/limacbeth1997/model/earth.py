"""A line of 15 stations across the fractured zone."""

import texas

import shearsplit as ss

ss.write_gather("line.rsf", texas.line(15))
