"""Forecasts of prices and demand, their fits to history, and the value of stored energy and of waiting."""
