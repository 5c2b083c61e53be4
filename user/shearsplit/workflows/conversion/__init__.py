"""Between RSF and other forms: whole gathers, foreign files, and figures."""
