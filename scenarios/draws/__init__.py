"""The stochastic inputs: real-time prices, demand and drivers, each drawn from a named random stream."""
