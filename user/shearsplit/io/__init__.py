"""Everything that touches a file, a parameter or a terminal."""
