"""Unit commitment: which thermal units run a day ahead, and their dispatch in real time with reserves and outages."""
