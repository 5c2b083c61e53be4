"""The five jobs of sflayerstrip: known layers, windows, a search, zones, and a VSP."""
