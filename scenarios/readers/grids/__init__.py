"""Read a network from a MATPOWER file or from a folder in RTS-GMLC's layout."""
