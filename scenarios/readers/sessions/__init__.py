"""Read logs of charging sessions."""
