"""From the traces of SEG-Y and SU files to stations and gathers, by their headers."""
