"""What a manifest records of the code, the inputs and the policies of a run or a study."""

from collections.abc import Iterable, Sequence
from typing import Any

from ...market.policies import Policy, policy_name
from ...market.version import running_version
from ...scenarios import InputError
from ..assembly.unused_keys import unused_by_policies
from ..assembly.world import World


def provenance(worlds: Sequence[World], policies: Iterable[type[Policy]]) -> dict[str, Any]:
    """Keywords for `make_manifest`."""
    named = {policy_name(policy): policy for policy in policies}
    currencies = {world.currency for world in worlds} - {None}
    if len(currencies - {"$"} if "USD" in currencies else currencies) > 1:
        listed = " and ".join(sorted(map(str, currencies)))
        raise InputError(f"The points of the sweep are in {listed}. Sweep one currency at a time.")
    notes = [note for world in worlds for note in (*world.notes, *unused_by_policies(world.scenario, named))]
    unbilled = dict.fromkeys(node.name for world in worlds for node in world.nodes if node.name not in world.billed)
    if unbilled and (bills := [name for name, policy in named.items() if policy.bills]):
        listed = ", ".join(list(unbilled)[:5])
        notes.append(
            f"Under {bills[0]}, nodes with no tariff ({listed}) pay the flat price and charge as early as they can."
        )
    return {
        "gridlot_version": running_version(),
        "inputs": {name: digest for world in worlds for name, digest in world.input_hashes.items()},
        "policies": list(named),
        "notes": list(dict.fromkeys(notes)),
        "currency": max(currencies, key=str, default=None),
        "foreseeing": [name for name, policy in named.items() if policy.knows == "future"],
        "billed": list(dict.fromkeys(name for world in worlds for name in world.billed)),
        "sites_only": all(world.sites_only for world in worlds),
    }
