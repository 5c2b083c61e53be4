"""RSF files: the keys of their headers, and their samples on either back end."""
