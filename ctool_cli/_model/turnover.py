"""Each pool's rate and the fate of what it loses, after the clay response."""

from typing import NamedTuple

import numpy as np

from .._arrays import Number
from .._frozen import frozen
from .._names import Names
from . import responses
from .description import Pool, Structure
from .parameters import Values

# The numbers of ClayResponse.
_NO_RESPONSE = 0
_DAISY = 1  # Clay slows the decay.
_ROTHC = 2  # Clay lowers the share of the loss that becomes CO2.
_CN_SIM = 3  # Clay slows the microbes, and raises the share of their loss that is death.


@frozen
class Turnover:
    """How fast a pool loses carbon, and how much of that loss follows its routes. The rest becomes CO2."""

    rate: Number  # Before any factor of clay or climate.
    clay_factor: Number = 1.0  # Multiplies the rate.
    directed: Number = 1.0  # The share of the loss that is not maintenance: a BioMatter pool's death share.
    routed: Number = 1.0  # The share of the directed loss that ClayResponse 2 does not turn into CO2.


class _CnSimPools(NamedTuple):
    """The positions in the structure of the three pools that ClayResponse 3 needs."""

    aom2: int
    smb1: int
    smb2: int


def clay_effect(structure: Structure, values: Values) -> Number:
    """The factor on the rates (Eq. 11) or, under ClayResponse 2, the ratio of CO2 to what stays (Eq. 12).

    A ClayEffect that is given takes the place of either.
    """
    fixed = values.get("ClayEffect")
    if fixed is not None:
        return fixed
    clay = values.need("ClayContent", f"UseClayEffect under ClayResponse {structure.clay_response}")
    if structure.clay_response != _ROTHC:
        return responses.hansen(clay, limit=values["ClayContentLimit"], floor=values["ClayRateLimit"])
    ratio = responses.coleman_jenkinson(
        clay, a1=values["ClayParameter1"], a2=values["ClayParameter2"], a3=values["ClayParameter3"]
    )
    values.verdict.refuse(
        (ratio < 0) | np.isinf(ratio),
        values.where("ClayParameter1"),
        before="ClayResponse 2 gives a ratio of CO2 to what stays of",
        value=ratio,
        after=". It must be 0 or more: check ClayParameter1 to ClayParameter3.",
    )
    return ratio


def _without_clay(pool: Pool, values: Values) -> Turnover:
    """A pool's turnover before the clay response."""
    if pool.kind != "BioMatter":
        return Turnover(values[pool.key("DecompositionRate")])
    death = values[pool.key("DeathRate")]
    rate = death + values[pool.key("Maintenance")]
    return Turnover(rate, directed=np.where(rate == 0, 0.0, death / rate)[()])


def _cn_sim_pools(structure: Structure) -> _CnSimPools:
    """Find the pools AOM2, SMB1 and SMB2. Raises if one is missing, or if the last two are not BioMatter."""
    names = Names("pool", (pool.name for pool in structure.pools))
    matches = [names.find(name, structure.where) for name in ("AOM2", "SMB1", "SMB2")]
    if None not in matches:
        named = _CnSimPools(*(names.position[name] for name in matches if name is not None))
        if structure.pools[named.smb1].kind == structure.pools[named.smb2].kind == "BioMatter":
            return named
    raise structure.where.error(
        "ClayResponse 3 is CN-SIM's, and needs a pool AOM2 and BioMatter pools SMB1 and SMB2. "
        "Name the pools so, or choose another ClayResponse."
    )


def _cn_sim_death_shares(
    structure: Structure, named: _CnSimPools, values: Values, plain: list[Turnover]
) -> tuple[Number, Number]:
    """SMB1's death share r1 without clay, and the factor c by which clay multiplies the death shares.

    They are such that a share h (Eq. 13) of plant carbon reaches NOM on its first pass, both without clay and at the
    soil's own: r1·c·(direct + by_smb2·c) = h. `plain` has each pool's turnover before the clay response.
    """
    smb1 = structure.pools[named.smb1]
    aom2_routes = structure.pools[named.aom2].routes
    to_smb2: Number = sum((values[route.fraction] for route in aom2_routes if route.pool == named.smb2), 0.0)
    efficiency = values[smb1.key("UtilizationEfficiency")]
    scale = values["ClayParameter4"]
    a3 = values["ClayParameter3"]
    # The shares of AOM2's loss that become SMB1, directly and by way of SMB2.
    direct = efficiency * (1 - to_smb2)
    by_smb2 = efficiency * to_smb2 * efficiency * plain[named.smb2].directed

    r1 = responses.humification(0.0, scale, a3) / (direct + by_smb2)
    stated_share = plain[named.smb1].directed
    values.verdict.doubt(
        np.abs(r1 - stated_share) > 0.02 * stated_share,
        smb1.where,
        before="ClayResponse 3 moves SMB1's death share by over 2 %, to",
        value=r1,
        after=". Only the sum of its DeathRate and Maintenance is used.",
    )
    h = responses.humification(values.need("ClayContent", "ClayResponse 3"), scale, a3)
    c = 2 * h / (r1 * direct + np.sqrt((r1 * direct) ** 2 + 4 * r1 * by_smb2 * h))  # The positive root.
    return r1, c


def _with_cn_sim_response(structure: Structure, values: Values, plain: list[Turnover]) -> list[Turnover]:
    """The pools' `plain` turnovers after ClayResponse 3, which changes the BioMatter pools only."""
    named = _cn_sim_pools(structure)
    smb1_share, share_factor = _cn_sim_death_shares(structure, named, values, plain)
    adjusted = list(plain)
    for position, pool in enumerate(structure.pools):
        if pool.kind != "BioMatter":
            continue
        share = smb1_share if position == named.smb1 else plain[position].directed
        if pool.use_clay:
            share = np.where(np.isinf(share), share, share * share_factor)[()]  # As NaN, it would not be refused.
        values.verdict.refuse(
            share > 1,
            pool.where,
            before=f"ClayResponse 3 needs a death share in {pool.name} of",
            value=share,
            after=", which is over 1. Check ClayParameter4, the efficiencies and the death rates.",
        )
        clay_factor = clay_effect(structure, values) if pool.use_clay else 1.0
        adjusted[position] = Turnover(plain[position].rate, clay_factor=clay_factor, directed=share)
    return adjusted


def turnovers(structure: Structure, values: Values) -> list[Turnover]:
    """The turnover of each pool, after the clay response. Faults in the values go to their verdict."""
    plain = [_without_clay(pool, values) for pool in structure.pools]
    if structure.clay_response == _CN_SIM:
        return _with_cn_sim_response(structure, values, plain)
    if structure.clay_response == _NO_RESPONSE or not any(pool.use_clay for pool in structure.pools):
        return plain
    effect = clay_effect(structure, values)
    clay_factor = effect if structure.clay_response == _DAISY else 1.0
    routed = 1 / (1 + effect) if structure.clay_response == _ROTHC else 1.0
    return [
        Turnover(turnover.rate, clay_factor, turnover.directed, routed) if pool.use_clay else turnover
        for pool, turnover in zip(structure.pools, plain, strict=True)
    ]
