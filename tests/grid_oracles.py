"""Random MATPOWER tables, and the OPF and the two-stage market written out in full, in bus angles.

Nothing here uses gridlot's shift factors, offer blocks or decomposition.
"""

from collections import defaultdict

import clarabel
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

BASE_MVA = 100


class Model:
    """Variables by name, and rows as lists of (variable, factor)."""

    def __init__(self):
        self.linear, self.quadratic, self.constant = defaultdict(float), defaultdict(float), 0.0
        self.equations, self.caps = {}, []

    def equal(self, name, terms, value):
        self.equations[name] = terms, value

    def between(self, low, terms, high):
        if high < np.inf:
            self.caps.append((terms, high))
        if low > -np.inf:
            self.caps.append(([(variable, -factor) for variable, factor in terms], -low))

    def solve(self):
        """The least cost, the variables, and the cost of raising each equation's value; None if infeasible."""
        rows, column = [*self.equations.values(), *self.caps], {}
        entries = [(factor, r, column.setdefault(v, len(column))) for r, row in enumerate(rows) for v, factor in row[0]]
        factors, *where = zip(*entries, strict=True)
        matrix, values = sparse.csc_matrix((factors, where)), np.array([value for _, value in rows], dtype=float)
        linear, quadratic = (np.array([terms[v] for v in column]) for terms in (self.linear, self.quadratic))
        n = len(self.equations)
        result = linprog(linear, matrix[n:], values[n:], matrix[:n], values[:n], bounds=(None, None))
        if result.status == 2:
            return None
        assert result.status == 0
        cost, x, duals = result.fun, result.x, result.eqlin.marginals
        if quadratic.any():
            settings = clarabel.DefaultSettings()
            settings.verbose, settings.tol_gap_rel, settings.tol_gap_abs = False, 1e-11, 1e-11
            cones = [clarabel.ZeroConeT(n), clarabel.NonnegativeConeT(len(self.caps))]
            hessian = sparse.csc_matrix(sparse.diags_array(2 * quadratic))
            result = clarabel.DefaultSolver(hessian, linear, matrix, values, cones, settings).solve()
            assert str(result.status) in ("Solved", "AlmostSolved")
            cost, x, duals = result.obj_val, result.x, -np.array(result.z[:n])
        return cost + self.constant, dict(zip(column, x, strict=True)), dict(zip(self.equations, duals, strict=True))


def random_tables(seed, *, quadratic, rated=True, size=9):
    """A meshed grid with taps, shifters, shunts, angle limits, parts out of service and every kind of cost."""
    rng = np.random.default_rng(seed)
    numbers = rng.choice(np.arange(1, 500), size, replace=False).tolist()
    bus = [
        [number, 3 if at == 2 else 1, rng.choice([-15, 0, 40, 70, 90]) * rng.uniform(0.8, 1), 0, rng.choice([0, 0, 2])]
        for at, number in enumerate(numbers)
    ]
    ring = [(numbers[at - 1], numbers[at], 1) for at in range(size)]
    chords = [(*rng.choice(numbers, 2, replace=False), rng.choice([0, 1, 1])) for _ in range(size // 2)]
    branch = []
    for start, end, status in ring + chords:
        rating, angle = rng.choice([0, 1, 1]) * rng.uniform(60, 140) * rated, rng.choice([0, 5, 360]) * rated
        tap, shift = rng.choice([0, 0.95, 1.06]), rng.choice([0, 0, 0, -2, 3])
        branch.append([start, end, 0.01, rng.uniform(0.02, 0.1), 0, rating, 0, 0, tap, shift, status, -angle, angle])
    gen, gencost = [], []
    for at in range(size):
        gen.append([rng.choice(numbers), 0, 0, 0, 0, 1, 100, at != 1, rng.uniform(120, 220), rng.choice([0, 0, 8, -9])])
        if at % 3 == 2:
            mw = np.cumsum(rng.uniform(10, 70, 4))
            cost = np.cumsum(np.sort(rng.uniform(5, 60, 4)) * np.diff(mw, prepend=0))
            gencost.append([1, 0, 0, 4, *np.column_stack([mw, cost]).ravel()])
        else:
            terms = [rng.uniform(0.01, 0.2)] * (quadratic and at % 3 == 0) + [rng.uniform(5, 60), rng.uniform(0, 99)]
            gencost.append([2, 0, 0, len(terms), *terms] + [0] * (8 - len(terms)))
    return {"bus": bus, "gen": gen, "branch": branch, "gencost": gencost}


def tables_of(case):
    """The tables of a case that has only polynomial costs, reactances and ratings."""
    offers = case.offers
    branches = zip(case.from_bus, case.to_bus, BASE_MVA / case.mw_per_rad, case.limit_mw, strict=True)
    return {
        "bus": [[number, 1, 0, 0, 0] for number in case.buses],
        "gen": [[bus, *[0] * 6, 1, offers.max_mw[g], offers.min_mw[g]] for g, bus in enumerate(offers.bus)],
        "branch": [[start, end, 0, x, 0, limit, 0, 0, 0, 0, 1, 0, 0] for start, end, x, limit in branches],
        "gencost": [
            [2, 0, 0, 3, *terms] for terms in zip(offers.quadratic, offers.linear, offers.constant, strict=True)
        ],
    }


def as_text(tables):
    rows = {name: ";\n".join(" ".join(repr(float(x)) for x in row) for row in table) for name, table in tables.items()}
    return f"mpc.baseMVA = {BASE_MVA};\n" + "".join(f"mpc.{name} = [\n{text}\n];\n" for name, text in rows.items())


def add_generators(model, tables):
    """Outputs ("P", g) with their limits and costs. Returns (g, bus, least, most) of those in service."""
    running = [(g, row[0], row[9], row[8]) for g, row in enumerate(tables["gen"]) if row[7]]
    for g, _, least, most in running:
        model.between(least, [(("P", g), 1)], most)
        kind, _, _, count, *numbers = tables["gencost"][g]
        if kind == 2:
            model.quadratic["P", g], model.linear["P", g], constant = [0, 0, *numbers[:count]][-3:]
            model.constant += constant
            continue
        model.linear["cost", g] = 1
        for at in range(0, 2 * count - 2, 2):
            x0, y0, x1, y1 = numbers[at : at + 4]
            slope = (y1 - y0) / (x1 - x0)
            model.between(y0 - slope * x0, [(("cost", g), 1), (("P", g), -slope)], np.inf)
    return running


def add_network(model, tables, stage):
    """Angles and flows within their limits. Returns the terms of each bus's inflow."""
    inflow = defaultdict(list)
    model.equal(("reference", stage), [(("angle", stage, tables["bus"][0][0]), 1)], 0)
    for k, (start, end, _, x, _, rating, _, _, tap, shift, status, least, most) in enumerate(tables["branch"]):
        if status:
            flow, degrees_per_mw = ("flow", stage, k), np.degrees(x * (tap or 1) / BASE_MVA)
            across = [(("angle", stage, start), 1), (("angle", stage, end), -1)]
            model.equal(flow, [*across, (flow, -degrees_per_mw)], shift)
            model.between(-(rating or np.inf), [(flow, 1)], rating or np.inf)
            if 0 < most < 360:
                model.between(least, across, most)
            inflow[start].append((flow, -1))
            inflow[end].append((flow, 1))
    return inflow


def plain_opf(tables):
    """The cost, each bus's price and each branch's flow; None if the load cannot be served."""
    model = Model()
    running, inflow = add_generators(model, tables), add_network(model, tables, "opf")
    for bus, _, load, _, shunt in tables["bus"]:
        model.equal(bus, [(("P", g), 1) for g, at, *_ in running if at == bus] + inflow[bus], load + shunt)
    if (solution := model.solve()) is None:
        return None
    cost, x, duals = solution
    flows = [x["flow", "opf", k] for k, row in enumerate(tables["branch"]) if row[10]]
    return cost, [duals[row[0]] for row in tables["bus"]], flows


def extensive_form(tables, demand, probability, rt_price, quantity=None):
    """One hour of [3]–[13] as one program: its objective, and the duals of [3]. `quantity` fixes E_DA.

    Δ⁺ − Δ⁻ is one free variable, and [11] is substituted into [8].
    """
    model = Model()
    running, inflow = add_generators(model, tables), add_network(model, tables, "DA")
    index = {row[0]: n for n, row in enumerate(tables["bus"])}
    for n, (bus, _, _, _, shunt) in enumerate(tables["bus"]):
        supply = [(("P", g), 1) for g, at, *_ in running if at == bus]
        model.equal(bus, [*supply, *inflow[bus], (("E", n), -1)], shunt)
        least, most = demand[:, n].min(), demand[:, n].max()
        if quantity is not None:
            least, most = max(least, quantity[n] - 1e-5), min(most, quantity[n] + 1e-5)
        if least == most:
            model.equal(("E", n), [(("E", n), 1)], least)
        else:
            model.between(least, [(("E", n), 1)], most)
    for w, weight in enumerate(probability):
        rt_inflow = add_network(model, tables, w)
        for g, bus, least, most in running:
            model.linear["Δ", w, g] = weight * rt_price[w, index[bus]]
            model.between(least, [(("P", g), 1), (("Δ", w, g), 1)], most)
        for bus, n in index.items():
            supply = [(("Δ", w, g), 1) for g, at, *_ in running if at == bus]
            change = rt_inflow[bus] + [(flow, -sign) for flow, sign in inflow[bus]]
            model.equal((w, bus), [*supply, *change, (("E", n), 1)], demand[w, n])
    cost, _, duals = model.solve()
    return cost, [duals[bus] for bus in index]
