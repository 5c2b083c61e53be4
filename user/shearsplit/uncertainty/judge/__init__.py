"""The one judge. A method gives its pattern, and gets its intervals, flags and faults from here."""
