"""How long `gridlot explore` takes to its first answer on `paper`, after a change that comes amid older work.

benchmarks/run page
"""

import time

from printing import row, table

from gridlot.scenarios import load_scenario
from gridlot.simulator.explore.background import Explorer

CHANGES = {
    "p_s": [{"p_s": p_s / 10, "own_hours": False} for p_s in range(2, 8)],
    "μ2": [{"mu2": mu2 / 2} for mu2 in range(1, 7)],
    "Fleet size": [{"fleet": lots} for lots in range(50, 110, 11)],
    "μ2 in the nodal design": [{"mu2": mu2 / 2, "design": "nodal"} for mu2 in range(1, 7)],
    "V2G share in the nodal design": [
        {"v2g_share": share / 10, "planning": "per-vehicle", "design": "nodal"} for share in range(1, 7)
    ],
}

if __name__ == "__main__":
    explorer = Explorer(load_scenario("paper"))
    explorer.warm_up()
    table("The control that moves", "Clearings", "Time to the first answer", "Days behind it", "Target")
    for name, changes in CHANGES.items():
        for clearings in ("30", "1"):
            times, days = [], []
            for change in changes:
                started = time.perf_counter()
                answer = explorer.answer(explorer.knobs.start | change | {"clearings": clearings}, started, 0, 60)
                times.append(time.perf_counter() - started)
                days.append(answer.results.manifest["days_done"])
            row(name, clearings, f"{min(times):.2f} to {max(times):.2f} s", f"{min(days)} to {max(days)}", "2 s")
    explorer.close()
