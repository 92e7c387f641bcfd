"""Planning: what lots and batteries can do from a step on, and the cheapest way to do it.

Time counts in steps and energy in kWh. `rate_kwh` and `cap_kwh` are the most that a car and a lot can take in one whole
step, so nothing here depends on how long a step is. What cars really draw of a plan is in `market.site`.
"""
