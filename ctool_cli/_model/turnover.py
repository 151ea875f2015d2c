"""Each pool's rate and the fate of what it loses, after the clay response."""

import numpy as np

from .._arrays import Number
from .._errors import Where
from .._frozen import frozen
from .._names import Names
from . import responses
from .description import Pool, Structure
from .parameters import Values


@frozen
class Turnover:
    """Of a pool's loss, `directed` is not maintenance; of that, `routed` is not the clay response's CO2."""

    rate: Number
    clay_factor: Number = 1.0
    directed: Number = 1.0
    routed: Number = 1.0


def clay_effect(structure: Structure, values: Values) -> Number:
    """The value of Eq. 12 under ClayResponse 2, else of Eq. 11, unless ClayEffect gives it."""
    fixed = values.get("ClayEffect")
    if fixed is not None:
        return fixed
    clay = values.need("ClayContent", f"UseClayEffect under ClayResponse {structure.clay_response}")
    if structure.clay_response != 2:
        return responses.hansen(clay, values["ClayContentLimit"], values["ClayRateLimit"])
    ratio = responses.coleman_jenkinson(clay, *(values[f"ClayParameter{i}"] for i in (1, 2, 3)))
    values.verdict.refuse(
        (ratio < 0) | np.isinf(ratio),
        values.where("ClayParameter1"),
        "ClayResponse 2 gives a ratio of CO2 to what stays of",
        ratio,
        ". It must be 0 or more: check ClayParameter1 to ClayParameter3.",
    )
    return ratio


def _unmodified(pool: Pool, values: Values) -> Turnover:
    if pool.kind != "BioMatter":
        return Turnover(values[pool.key("DecompositionRate")])
    death = values[pool.key("DeathRate")]
    rate = death + values[pool.key("Maintenance")]
    return Turnover(rate, directed=np.where(rate == 0, 0.0, death / rate)[()])


def _cn_sim_pools(structure: Structure, where: Where) -> tuple[int, int, int]:
    names = Names("pool", (pool.name for pool in structure.pools))
    found = [names.find(name, where) for name in ("AOM2", "SMB1", "SMB2")]
    positions = [names.position[name] for name in found if name is not None]
    if len(positions) < 3 or any(structure.pools[i].kind != "BioMatter" for i in positions[1:]):
        raise where.error(
            "ClayResponse 3 is CN-SIM's, and needs a pool AOM2 and BioMatter pools SMB1 and SMB2. "
            "Name the pools so, or choose another ClayResponse."
        )
    return positions[0], positions[1], positions[2]


def _cn_sim(structure: Structure, values: Values, plain: list[Turnover]) -> list[Turnover]:
    """Adjust the death shares so that a share h(clay) of plant carbon reaches NOM on its first pass."""
    pools, verdict = structure.pools, values.verdict
    aom2, smb1, smb2 = _cn_sim_pools(structure, structure.where)
    f: Number = sum((values[route.fraction] for route in pools[aom2].routes if route.pool == smb2), 0.0)
    efficiency = values[pools[smb1].key("UtilizationEfficiency")]
    shape = values["ClayParameter4"], values["ClayParameter3"]
    direct, by_smb2 = efficiency * (1 - f), efficiency * f * efficiency * plain[smb2].directed
    r1 = responses.humification(0.0, *shape) / (direct + by_smb2)
    verdict.doubt(
        np.abs(r1 - plain[smb1].directed) > 0.02 * plain[smb1].directed,
        pools[smb1].where,
        "ClayResponse 3 moves SMB1's death share by over 2 %, to",
        r1,
        ". Only the sum of its DeathRate and Maintenance is used.",
    )
    h = responses.humification(values.need("ClayContent", "ClayResponse 3"), *shape)
    c = 2 * h / (r1 * direct + np.sqrt((r1 * direct) ** 2 + 4 * r1 * by_smb2 * h))

    adjusted = list(plain)
    for i, pool in enumerate(pools):
        if pool.kind == "BioMatter":
            share = r1 if i == smb1 else plain[i].directed
            if pool.use_clay:
                share = np.where(np.isinf(share), share, share * c)[()]
            verdict.refuse(
                share > 1,
                pool.where,
                f"ClayResponse 3 needs a death share in {pool.name} of",
                share,
                ", which is over 1. Check ClayParameter4, the efficiencies and the death rates.",
            )
            adjusted[i] = Turnover(plain[i].rate, clay_effect(structure, values) if pool.use_clay else 1.0, share)
    return adjusted


def turnovers(structure: Structure, values: Values) -> list[Turnover]:
    plain = [_unmodified(pool, values) for pool in structure.pools]
    if structure.clay_response == 3:
        return _cn_sim(structure, values, plain)
    if structure.clay_response == 0 or not any(pool.use_clay for pool in structure.pools):
        return plain
    effect = clay_effect(structure, values)
    factor, routed = (effect, 1.0) if structure.clay_response == 1 else (1.0, 1 / (1 + effect))
    return [
        Turnover(turnover.rate, factor, turnover.directed, routed) if pool.use_clay else turnover
        for pool, turnover in zip(structure.pools, plain, strict=True)
    ]
