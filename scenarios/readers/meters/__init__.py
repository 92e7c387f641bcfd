"""Read meter data: import and export channels, and the Green Button and NEM12 formats."""
