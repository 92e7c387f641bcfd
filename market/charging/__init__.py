"""What parking lots can do with their cars, and the cheapest way to do it."""
