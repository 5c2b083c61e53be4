"""SAC and miniSEED files, and ObsPy streams."""
