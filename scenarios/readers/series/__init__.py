"""Read load, prices and solar output as hourly series."""
