"""The DC network, its dispatch, and the day-ahead market that clears on it."""
