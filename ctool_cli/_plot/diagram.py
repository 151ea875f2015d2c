"""The pool diagram. The pools stand on an ellipse, so that in any graph the arrows pass clear of the boxes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch, Patch

from .._arrays import Array
from .._model.acting import Acting, acting
from .._model.description import Pool, Run
from .._palette import COLOURS
from . import style

_KINDS = {"AddedMatter": COLOURS[2], "BioMatter": COLOURS[4], "Matter": COLOURS[5]}
_LINE = 0.165  # Inches, as are all lengths here.
_BENDS = (0.09, 0.2, -0.26, -0.4)  # The first that clears the other boxes is used.
_PRODUCTS_SHOWN = 5


def _facts(position: int, found: Acting) -> list[str]:
    if _is_inert(position, found):
        return ["inert"]
    shares, ends = found.shares[position], (("to CO₂", None), ("to itself", position))
    rate = [f"rate {found.rates[position]}"] if found.rates[position] else []
    return rate + [f"{title} {shares[target]:.3g}" for title, target in ends if target in shares]


def _is_inert(position: int, found: Acting) -> bool:
    return not found.rates[position] and not any(rate for _, _, rate in found.supplies[position])


def _places(pools: Sequence[Pool], layers: Sequence[str]) -> Array:
    """Clockwise from the left. Of two layers, one gets the upper half and one the lower, each from left to right."""
    order = sorted(
        range(len(pools)), key=lambda i: layers.index(pools[i].layer or "") if pools[i].layer else len(layers)
    )
    if len(layers) == 2:
        upper = [i for i in order if pools[i].layer == layers[0]]
        order = upper + order[len(upper) :][::-1]
    angles = np.pi - (np.argsort(order) + 0.5 * (len(pools) > 2)) * 2 * np.pi / len(pools)
    radius = max(1.5, 0.36 * len(pools))
    return np.column_stack([1.3 * radius * np.cos(angles), 0.95 * radius * np.sin(angles)])


def _box(axes: Axes, place: Array, pool: Pool, facts: Sequence[str]) -> FancyBboxPatch:
    name = style.short(pool.name)
    width, height = max(1.15, 0.1 * len(name), *(0.072 * len(fact) for fact in facts)), _LINE * (len(facts) + 1.3)
    colour = _KINDS[pool.kind]
    corner = (place[0] - width / 2, place[1] - height / 2)
    box = FancyBboxPatch(
        corner, width, height, boxstyle="round,pad=0.07", fc=to_rgba(colour, 0.22), ec=colour, zorder=3
    )
    axes.add_patch(box)
    axes.text(place[0], place[1] + height / 2, name, ha="center", va="top", weight="bold", size=10.5, zorder=4)
    axes.text(place[0], place[1] - height / 2, "\n".join(facts), ha="center", va="bottom", size=9, zorder=4)
    return box


def _flows(axes: Axes, flows: Sequence[tuple[int, int, float]], places: Array, boxes: Sequence[FancyBboxPatch]) -> None:
    """Each share is written where its arrow is farthest from the other arrows, labels and boxes."""
    t = np.linspace(0, 1, 61)[:, None]
    halves = np.array([[box.get_width(), box.get_height()] for box in boxes]) / 2

    def clearance(curve: Array) -> Array:
        """[point, box]."""
        return np.asarray((np.abs(curve[:, None] - places) - halves).max(axis=2))

    def route(source: int, target: int) -> tuple[float, Array]:
        a, b = places[source], places[target]
        across = np.array([b[1] - a[1], a[0] - b[0]])
        ways = [
            (bend, (1 - t) ** 2 * a + 2 * t * (1 - t) * ((a + b) / 2 + bend * across) + t**2 * b) for bend in _BENDS
        ]
        return max(ways, key=lambda way: np.delete(clearance(way[1]), [source, target], axis=1).min(initial=0.15))

    routes = [route(source, target) for source, target, _ in flows]
    curves = [curve for _, curve in routes]
    written = [np.full((1, 2), 1e3)]
    for i, (source, target, share) in enumerate(flows):
        ends = {"patchA": boxes[source], "patchB": boxes[target]}
        arrow = FancyArrowPatch(
            tuple(places[source]),
            tuple(places[target]),
            connectionstyle=f"arc3,rad={routes[i][0]}",
            arrowstyle="-|>",
            mutation_scale=13,
        )
        arrow.set(color="#444444", linewidth=0.7 + 1.3 * share, **ends)
        axes.add_patch(arrow)
        others = np.vstack([*written, *curves[:i], *curves[i + 1 :]])
        room = np.linalg.norm(curves[i][:, None] - others, axis=2).min(axis=1)
        clear = clearance(curves[i]).min(axis=1) - 0.15
        spot = curves[i][np.argmax(np.minimum(np.minimum(room, clear), 0.3) - 0.05 * np.abs(t[:, 0] - 0.42))]
        written.append(spot + np.array([[-0.2, 0], [0, 0], [0.2, 0]]))
        axes.text(
            spot[0],
            spot[1],
            f"{share:.3g}",
            ha="center",
            va="center",
            size=8.5,
            bbox={"fc": "white", "ec": "none", "pad": 1},
            zorder=5,
        )


def _supply(axes: Axes, place: Array, box: FancyBboxPatch, supplies: Sequence[tuple[str, float, str]]) -> None:
    """The products that enter a pool, outside the ellipse."""
    lines = [f"{style.short(name)} {share:.3g}" + f" (rate {rate})" * bool(rate) for name, share, rate in supplies]
    if len(lines) > _PRODUCTS_SHOWN:
        lines[_PRODUCTS_SHOWN - 1 :] = [f"and {len(lines) - _PRODUCTS_SHOWN + 1} more"]
    if lines:
        sideways = abs(place[0]) > 1.5 * abs(place[1])
        outward = np.sign(place) * ([1, 0] if sideways else [0, 1])
        edge = place + outward * [box.get_width() / 2 + 0.08, box.get_height() / 2 + 0.08]
        start = edge + 0.4 * outward
        axes.add_patch(
            FancyArrowPatch(tuple(start), tuple(edge), arrowstyle="-|>", mutation_scale=13, color=COLOURS[1])
        )
        across, upright = (
            ("right", "center", "left")[int(outward[0]) + 1],
            ("top", "center", "bottom")[int(outward[1]) + 1],
        )
        axes.text(start[0], start[1], "\n".join(lines), ha=across, va=upright, size=8.5)


def draw(run: Run, title: str) -> Figure:
    model, found = run.model, acting(run)
    pools = model.structure.pools
    places = _places(pools, model.structure.layers)
    low, high = places.min(axis=0) - [2.9, 1.9], places.max(axis=0) + np.array([2.9, 2.45])
    figure = Figure(figsize=tuple(high - low))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.set_axis_off()
    facts = [_facts(position, found) for position in range(len(pools))]
    boxes = [_box(axes, *each) for each in zip(places, pools, facts, strict=True)]
    flows = [
        (source, target, share)
        for source, shares in enumerate(found.shares)
        for target, share in shares.items()
        if target is not None and target != source and not _is_inert(source, found)
    ]
    _flows(axes, flows, places, boxes)
    for position, box in enumerate(boxes):
        _supply(axes, places[position], box, found.supplies[position])

    kinds = [kind for kind in _KINDS if any(pool.kind == kind for pool in pools)]
    figure.legend(
        [Patch(fc=to_rgba(_KINDS[kind], 0.22), ec=_KINDS[kind]) for kind in kinds], kinds, loc="lower right", ncols=3
    )
    figure.text(
        0.15 / figure.get_figwidth(), 1 - 0.15 / figure.get_figheight(), title, va="top", size=12, weight="bold"
    )
    note = (
        f"Rates are per {found.time_unit}, with the effect of clay and before that of the climate.\n"
        "Other numbers are the shares of a pool's loss, or of a product's carbon, that arrive."
    )
    figure.text(0.15 / figure.get_figwidth(), 1 - 0.42 / figure.get_figheight(), note, va="top", size=9)
    return figure
