"""File formats: RSF, SEG-Y and SU, SAC and miniSEED, and tables."""
