"""Read a tariff, from the Utility Rate Database (URDB) or from a table of rates."""
