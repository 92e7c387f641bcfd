"""What is believed in advance about prices and demand, and how that is learnt from history."""
