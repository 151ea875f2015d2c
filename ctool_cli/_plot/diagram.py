"""The pool diagram. The pools stand on an ellipse, so that in any graph the arrows pass clear of the boxes.

Places and lengths are in inches, from the middle of the ellipse.
"""

from collections.abc import Sequence
from typing import NamedTuple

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

_KIND_COLOURS = {"AddedMatter": COLOURS[2], "BioMatter": COLOURS[4], "Matter": COLOURS[5]}
_FILL_ALPHA = 0.22
_LINE_HEIGHT = 0.165
_MARGIN_BEFORE = np.array([2.9, 1.9])  # From the outermost pools to the left and lower edges.
_MARGIN_AFTER = np.array([2.9, 2.45])  # To the right and upper edges.
_ARROW_HEAD = 13  # In points.
_BENDS = (0.09, 0.2, -0.26, -0.4)  # As shares of an arrow's length. The first that clears the other boxes is used.
_CLEAR_OF_BOXES = 0.15  # The distance that arrows and their labels should keep from a box.
_ROOM_FOR_A_LABEL = 0.3  # More room than this makes a place no better.
_BEST_ALONG = 0.42  # How far along its arrow a label is written, if there is room.
_LABEL_OUTLINE = np.array([[-0.2, 0], [0, 0], [0.2, 0]])  # A label's left end, middle and right end.
_ALONG = np.linspace(0, 1, 61)  # The points of a curve that are looked at, from its start to its end.
_PRODUCTS_SHOWN = 5


class _Flow(NamedTuple):
    """A share of one pool's loss that arrives in another. The pools are positions in the structure."""

    source: int
    target: int
    share: float


class _Route(NamedTuple):
    """The way that an arrow takes."""

    bend: float
    curve: Array  # [point, x and y]


def _is_inert(position: int, processes: Acting) -> bool:
    """Whether the pool at `position` has no rate, and gets no product that has a rate of its own."""
    product_rates = [rate for _, _, rate in processes.supplies[position]]
    return not processes.rates[position] and not any(product_rates)


def _facts(position: int, processes: Acting) -> list[str]:
    """The lines in the box of the pool at `position`: its rate, and the shares of its loss that get no arrow."""
    if _is_inert(position, processes):
        return ["inert"]
    rate = processes.rates[position]
    shares = processes.shares[position]
    facts = [f"rate {rate}"] if rate else []
    if None in shares:
        facts.append(f"to CO₂ {shares[None]:.3g}")
    if position in shares:
        facts.append(f"to itself {shares[position]:.3g}")
    return facts


def _flows(processes: Acting) -> list[_Flow]:
    """The flows that get an arrow: those from a pool that decays to another pool."""
    flows = []
    for source, shares in enumerate(processes.shares):
        if not _is_inert(source, processes):
            for target, share in shares.items():
                if target is not None and target != source:
                    flows.append(_Flow(source, target, share))
    return flows


def _places(pools: Sequence[Pool], layers: Sequence[str]) -> Array:
    """The middle of each pool's box, as [pool, x and y]. The pools go layer by layer, clockwise from the left.

    Of two layers, one gets the upper half and one the lower, each from left to right.
    """

    def layer_number(position: int) -> int:
        layer = pools[position].layer
        return layers.index(layer) if layer else len(layers)

    order = sorted(range(len(pools)), key=layer_number)
    if len(layers) == 2:
        upper = [position for position in order if pools[position].layer == layers[0]]
        lower = order[len(upper) :]
        order = upper + lower[::-1]
    first_turn = 0.5 if len(pools) > 2 else 0.0  # In gaps between pools. Two pools stand side by side.
    angles = np.pi - (np.argsort(order) + first_turn) * 2 * np.pi / len(pools)
    radius = max(1.5, 0.36 * len(pools))
    return np.column_stack([1.3 * radius * np.cos(angles), 0.95 * radius * np.sin(angles)])


def _draw_box(axes: Axes, place: Array, pool: Pool, facts: Sequence[str]) -> FancyBboxPatch:
    """Draw a pool's box around `place`, large enough for its name and the lines of `facts`."""
    x, y = place
    name = style.short(pool.name)
    width = max(1.15, 0.1 * len(name), *(0.072 * len(fact) for fact in facts))
    height = _LINE_HEIGHT * (len(facts) + 1.3)
    colour = _KIND_COLOURS[pool.kind]
    corner = (x - width / 2, y - height / 2)
    box = FancyBboxPatch(
        corner, width, height, boxstyle="round,pad=0.07", fc=to_rgba(colour, _FILL_ALPHA), ec=colour, zorder=3
    )
    axes.add_patch(box)
    axes.text(x, y + height / 2, name, ha="center", va="top", weight="bold", size=10.5, zorder=4)
    axes.text(x, y - height / 2, "\n".join(facts), ha="center", va="bottom", size=9, zorder=4)
    return box


def _clearance(curve: Array, places: Array, boxes: Sequence[FancyBboxPatch]) -> Array:
    """How far each point of the `curve` lies outside each of the `boxes` at their `places`, as [point, box]."""
    half_sizes = np.array([[box.get_width(), box.get_height()] for box in boxes]) / 2
    return np.asarray((np.abs(curve[:, None] - places) - half_sizes).max(axis=2))


def _arc(start: Array, end: Array, bend: float) -> Array:
    """Points [point, x and y] of the quadratic Bézier curve that Matplotlib's "arc3" draws with this `bend`."""
    t = _ALONG[:, None]
    across = np.array([end[1] - start[1], start[0] - end[0]])
    control = (start + end) / 2 + bend * across
    return np.asarray((1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end)


def _route(flow: _Flow, places: Array, boxes: Sequence[FancyBboxPatch]) -> _Route:
    """The first route for the flow's arrow that clears all other boxes, or else the one that comes closest to that."""

    def least_clearance(route: _Route) -> float:
        from_others = np.delete(_clearance(route.curve, places, boxes), [flow.source, flow.target], axis=1)
        return float(from_others.min(initial=_CLEAR_OF_BOXES))

    routes = [_Route(bend, _arc(places[flow.source], places[flow.target], bend)) for bend in _BENDS]
    return max(routes, key=least_clearance)


def _label_spot(curve: Array, obstacles: Array, places: Array, boxes: Sequence[FancyBboxPatch]) -> Array:
    """The point of the `curve`, preferably near its middle, with most room from the boxes and `obstacles[point, 2]`."""
    from_obstacles = np.linalg.norm(curve[:, None] - obstacles, axis=2).min(axis=1, initial=np.inf)
    from_boxes = _clearance(curve, places, boxes).min(axis=1) - _CLEAR_OF_BOXES
    room = np.minimum(np.minimum(from_obstacles, from_boxes), _ROOM_FOR_A_LABEL)
    return np.asarray(curve[np.argmax(room - 0.05 * np.abs(_ALONG - _BEST_ALONG))])


def _draw_flows(axes: Axes, flows: Sequence[_Flow], places: Array, boxes: Sequence[FancyBboxPatch]) -> None:
    """Draw an arrow for each flow, and write its share where it is farthest from other arrows, labels and boxes."""
    routes = [_route(flow, places, boxes) for flow in flows]
    labelled = np.zeros((0, 2))  # Points that the labels so far cover.
    for flow, route in zip(flows, routes, strict=True):
        arrow = FancyArrowPatch(
            tuple(places[flow.source]),
            tuple(places[flow.target]),
            connectionstyle=f"arc3,rad={route.bend}",
            arrowstyle="-|>",
            mutation_scale=_ARROW_HEAD,
            patchA=boxes[flow.source],
            patchB=boxes[flow.target],
            color=style.DARK_GREY,
            linewidth=0.7 + 1.3 * flow.share,
        )
        axes.add_patch(arrow)
        other_curves = [other.curve for other in routes if other is not route]
        spot = _label_spot(route.curve, np.vstack([labelled, *other_curves]), places, boxes)
        labelled = np.vstack([labelled, spot + _LABEL_OUTLINE])
        x, y = spot
        white_ground = {"fc": "white", "ec": "none", "pad": 1}
        axes.text(x, y, f"{flow.share:.3g}", ha="center", va="center", size=8.5, bbox=white_ground, zorder=5)


def _supply_lines(supplies: Sequence[tuple[str, float, str]]) -> list[str]:
    """A line for each of the first few `supplies`: a product's name, its share, and its own rate if it has one."""
    lines = []
    for name, share, rate in supplies:
        own_rate = f" (rate {rate})" if rate else ""
        lines.append(f"{style.short(name)} {share:.3g}{own_rate}")
    if len(lines) <= _PRODUCTS_SHOWN:
        return lines
    shown = lines[: _PRODUCTS_SHOWN - 1]
    return [*shown, f"and {len(lines) - len(shown)} more"]


def _draw_supply(axes: Axes, place: Array, box: FancyBboxPatch, lines: Sequence[str]) -> None:
    """Write the `lines` outside the ellipse, with an arrow from them to the `box` at `place`."""
    x, y = place
    is_at_a_side = abs(x) > 1.5 * abs(y)
    outward = np.sign(place) * ([1, 0] if is_at_a_side else [0, 1])
    tip = place + outward * [box.get_width() / 2 + 0.08, box.get_height() / 2 + 0.08]
    tail = tip + 0.4 * outward
    axes.add_patch(
        FancyArrowPatch(tuple(tail), tuple(tip), arrowstyle="-|>", mutation_scale=_ARROW_HEAD, color=COLOURS[1])
    )
    rightward, upward = outward.tolist()
    horizontal = {-1: "right", 0: "center", 1: "left"}[rightward]
    vertical = {-1: "top", 0: "center", 1: "bottom"}[upward]
    axes.text(tail[0], tail[1], "\n".join(lines), ha=horizontal, va=vertical, size=8.5)


def _explain(figure: Figure, title: str, pools: Sequence[Pool], time_unit: str) -> None:
    """Add a legend of the kinds of pool, and at the top left the title with a note on what the numbers mean."""
    kinds = [kind for kind in _KIND_COLOURS if any(pool.kind == kind for pool in pools)]
    patches = [Patch(fc=to_rgba(_KIND_COLOURS[kind], _FILL_ALPHA), ec=_KIND_COLOURS[kind]) for kind in kinds]
    figure.legend(patches, kinds, loc="lower right", ncols=3)
    note = (
        f"Rates are per {time_unit}, with the effect of clay and before that of the climate.\n"
        "Other numbers are the shares of a pool's loss, or of a product's carbon, that arrive."
    )
    left = 0.15 / figure.get_figwidth()
    figure.text(left, 1 - 0.15 / figure.get_figheight(), title, va="top", size=12, weight="bold")
    figure.text(left, 1 - 0.42 / figure.get_figheight(), note, va="top", size=9)


def draw(run: Run, title: str) -> Figure:
    """Draw the run's pools, the flows between them and the products that enter them, with the values that act."""
    processes = acting(run)
    pools = run.model.structure.pools
    places = _places(pools, run.model.structure.layers)
    left, bottom = places.min(axis=0) - _MARGIN_BEFORE
    right, top = places.max(axis=0) + _MARGIN_AFTER
    figure = Figure(figsize=(right - left, top - bottom))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(left, right), ylim=(bottom, top))
    axes.set_axis_off()

    boxes = [_draw_box(axes, places[i], pool, _facts(i, processes)) for i, pool in enumerate(pools)]
    _draw_flows(axes, _flows(processes), places, boxes)
    for place, box, supplies in zip(places, boxes, processes.supplies, strict=True):
        if supplies:
            _draw_supply(axes, place, box, _supply_lines(supplies))
    _explain(figure, title, pools, processes.time_unit)
    return figure
