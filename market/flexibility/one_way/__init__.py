"""Lots whose cars only charge, and the greedy rule that finds their cheapest plans."""
