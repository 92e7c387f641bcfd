"""The mathematics of the wholesale markets: day-ahead clearing, real-time prices and settlement."""
