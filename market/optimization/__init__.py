"""The one layer between models and solvers.

A model is a `Program`: variables, named families of constraints on `Linear` expressions, and a cost. HiGHS and Gurobi
solve LPs and MILPs, and Clarabel solves QPs.
"""
