"""The reproduction of the case study in Subramanian and Das (2019)."""
