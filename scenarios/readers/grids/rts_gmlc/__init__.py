"""Read a network and its series from a folder in the layout of the RTS-GMLC test system."""
