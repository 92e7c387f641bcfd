"""The DC power flow: how injections at buses become flows on branches."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ...scenarios.basics.arrays import Floats, Ints
from ...scenarios.basics.case import Case
from ...scenarios.basics.errors import InputError


class Network:
    """A case's susceptance matrix, factorised once. The reference bus absorbs what the injections leave over."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.reference = int(np.flatnonzero(case.buses == case.reference_bus)[0])
        self.min_flow_mw, self.max_flow_mw = _flow_limits(case)
        incidence = _incidence(case)
        _refuse_islands(case, incidence)
        # With the reference's column emptied and a 1 on its diagonal, its angle drops out of every flow.
        grounded = (np.arange(len(case.buses)) == self.reference).astype(np.float64)
        incidence.data[incidence.indices == self.reference] = 0
        incidence.eliminate_zeros()
        self._flow_per_rad = incidence.copy()
        self._flow_per_rad.data *= case.mw_per_rad.repeat(np.diff(incidence.indptr))
        self._flow_per_rad_t = sparse.csr_array(self._flow_per_rad.T)
        try:
            self._factors = splu(sparse.csc_array(incidence.T @ self._flow_per_rad + sparse.diags_array(grounded)))
        except RuntimeError as error:
            raise InputError(
                f"In {case.name}, reactances cancel, so flows are undetermined. Check the branches with a negative x."
            ) from error
        shifted_mw = case.mw_per_rad * case.shift_rad
        self._idle_flow_mw = self._flow_per_rad @ self._factors.solve(incidence.T @ shifted_mw) - shifted_mw

    def flow_mw(self, injection_mw: Floats) -> Floats:
        """The flow on each branch, b × (θ_from − θ_to − shift), for the net injection at each bus.

        Injections of step × bus give flows of step × branch.
        """
        flow_mw: Floats = (self._flow_per_rad @ self._factors.solve(injection_mw.T)).T + self._idle_flow_mw
        return flow_mw

    def ptdf(self, branches: Ints) -> Floats:
        """The flow on these branches for each MW that a bus sends to the reference bus, branch × bus."""
        chosen = np.arange(len(self.max_flow_mw))[:, None] == branches  # a product is quicker than sparse indexing
        factors: Floats = self._factors.solve(self._flow_per_rad_t @ chosen).T
        return factors

    def congestion_price(self, shadow_price: Floats) -> Floats:
        """What the branches' shadow prices add to each bus's price: PTDFᵀ × shadow price."""
        if not shadow_price.any():
            return np.zeros(len(self.case.buses))
        price: Floats = self._factors.solve(self._flow_per_rad_t @ shadow_price)
        return price


def _incidence(case: Case) -> sparse.csr_array:
    """Branch × bus: 1 where a branch starts and −1 where it ends."""
    count, ends = len(case.from_bus), case.index(np.append(case.from_bus, case.to_bus))
    signs, branches = np.repeat([1.0, -1.0], count), np.tile(np.arange(count), 2)
    return sparse.csr_array((signs, (branches, ends)), (count, len(case.buses)))


def _flow_limits(case: Case) -> tuple[Floats, Floats]:
    """The least and greatest flow on each branch. In the DC model an angle limit is one more limit on flow."""
    by_angle_mw = np.sort(case.mw_per_rad[:, None] * (case.angle_limits_rad - case.shift_rad[:, None]))
    return np.maximum(-case.limit_mw, by_angle_mw[:, 0]), np.minimum(case.limit_mw, by_angle_mw[:, 1])


def _refuse_islands(case: Case, incidence: sparse.csr_array) -> None:
    count, island = connected_components(incidence.T @ incidence, directed=False)
    if count > 1:
        cut_off = case.buses[island != np.bincount(island).argmax()]
        listed = ", ".join(map(str, cut_off[:10])) + (f" and {len(cut_off) - 10} more" if len(cut_off) > 10 else "")
        how = "removing its rows" if case.series else "giving its buses type 4"
        raise InputError(
            f"{case.name} has an island: no branch in service joins {'buses' if len(cut_off) > 1 else 'bus'} {listed} "
            f"to the rest of the grid. Put a branch in service, or take the island out by {how}."
        )
