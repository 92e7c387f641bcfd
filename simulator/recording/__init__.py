"""What is kept of a finished day, and the tables that are made of it."""
