"""What sfshpack and sfshunpack do, and the functions that read and write whole files."""
