"""How long `gridlot explore` takes to its first answer on `paper`, after a change that comes amid older work.

benchmarks/run page
"""

import time

from gridlot.scenarios import load_scenario
from gridlot.simulator.explore.answers import Explorer

CHANGES = {
    "p_s": [{"p_s": p_s / 10} for p_s in range(2, 8)],
    "μ2": [{"mu2": mu2 / 2} for mu2 in range(1, 7)],
    "Fleet size": [{"fleet": lots} for lots in range(50, 110, 11)],
    "Two-way cars in the nodal design": [
        {"v2g_share": share / 10, "planning": "per-vehicle", "design": "nodal"} for share in range(1, 7)
    ],
}

if __name__ == "__main__":
    explorer = Explorer(load_scenario("paper"), 300)
    explorer.warm_up()
    for name, changes in CHANGES.items():
        times = []
        for change in changes:
            started = time.perf_counter()
            assert explorer.answer(explorer.knobs.start | change, started, 0, wait_s=60).page
            times.append(time.perf_counter() - started)
        print(f"{name:<36}{min(times):.2f} to {max(times):.2f} s   target: 2")
