"""All that is drawn at random: real-time prices, demand and drivers, each from a named stream."""
