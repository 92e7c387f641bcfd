"""Cars and batteries that may also give energy back, and the greedy rule for them.

Stored energy is measured by the kWh at the plug that it took to store it. So rates, caps and needs are
those of one-way charging, and both losses fall on the way out, where a kWh gives η² at the plug.

A plan moves energy through 2T *ports*. Port t leads out of the lot in step t, and port T + t leads in.
"""
