"""The market designs. Each owns its day-ahead clearing, its real-time exchange and its tables."""
