"""The operator's problem, [16]–[25], and the ways to solve it."""
