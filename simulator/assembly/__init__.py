"""From a scenario and its files to what each day hands the agents."""
