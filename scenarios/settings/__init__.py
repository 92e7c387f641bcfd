"""The keys of a scenario: what they are, and how they are loaded, checked and described."""
