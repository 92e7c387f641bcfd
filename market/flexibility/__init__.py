"""What parking lots can do with their cars, and the cheapest way to do it.

Planning counts time in steps and energy in kWh. `rate_kwh` and `cap_kwh` are the most that a car and a lot can take
in one whole step, so nothing here depends on how long a step is.
"""
