"""A catalogue of earthquakes, from ObsPy's objects to rows and a report."""
