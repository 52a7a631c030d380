"""Where to draw each node and each link."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from reldd.model.coordinates import coordinates
from reldd.model.map_keys import DEGREES
from reldd.model.network import Network
from reldd.runtime.arrays import Bools, Floats

ALONG = np.linspace(0, 1, 13)[:, None]
_MOST_TO_REFINE = 400  # nodes; beyond that, Kamada and Kawai's layout takes too long
_PIVOTS = 50
_CELLS, _STEPS = 256, 60
_INERTIA, _GRAVITY = 0.05, 0.002


class Positions(NamedTuple):
    points: Floats  # in units that are as long across as they are up
    known: Bools  # false where the point is made up
    squeeze: float = 1.0  # what the first coordinate was multiplied by


def positions(network: Network, given: Mapping[Any, Any] | None) -> Positions:
    points, geographic = coordinates(network, given)
    known = ~np.isnan(points[:, 0])
    if 2 * known.sum() < len(known) or not np.ptp(points[known], axis=0).any():
        return Positions(_laid_out(network), np.zeros_like(known))
    on_earth = (geographic or (given is None and network.crs == DEGREES)) and (abs(points[known, 1]) < 90).all()
    squeeze = math.cos(math.radians(points[known, 1].mean())) if on_earth else 1.0
    return Positions(_filled_in(network, points * [squeeze, 1], known), known, squeeze)


def link_curves(network: Network, points: Floats, most_abreast: float = math.inf) -> Floats:
    """Points along each link. Parallel links bow out to either side, unless they are too many, and a loop is a ring."""
    tails, heads, bundles = points[network.tails], points[network.heads], defaultdict(list)
    for link, ends in enumerate(zip(network.tails.tolist(), network.heads.tolist(), strict=True)):
        bundles[min(ends), max(ends)].append(link)
    bows = np.zeros(len(tails))
    for bundle in bundles.values():
        if 1 < len(bundle) <= most_abreast:
            bows[bundle] = np.linspace(-1, 1, len(bundle)) * min(0.07 * (len(bundle) - 1), 0.2)
    bows[network.tails > network.heads] *= -1
    aside = (heads - tails)[:, ::-1] * [-1, 1] * bows[:, None]
    curves = tails[:, None] + (heads - tails)[:, None] * ALONG + aside[:, None] * 4 * ALONG * (1 - ALONG)
    ring = np.hstack([np.sin(2 * np.pi * ALONG), 1 - np.cos(2 * np.pi * ALONG)])
    curves[network.tails == network.heads] += 0.015 * (np.ptp(points, axis=0).max() or 1) * ring
    return np.asarray(curves)


def _adjacency(network: Network) -> Any:
    from scipy.sparse import coo_array

    links = coo_array((np.ones(len(network.links)), (network.tails, network.heads)), (len(network.nodes),) * 2)
    return (links + links.T).tocsr()


def _filled_in(network: Network, points: Floats, known: Bools) -> Floats:
    """Each node without coordinates goes to the middle of its neighbours, a little aside so that it can be seen."""
    if known.all():
        return points
    adjacency, placed, span = _adjacency(network), known.copy(), np.ptp(points[known], axis=0).max()
    points = np.where(known[:, None], points, 0)
    for _ in range(100):
        weights = adjacency @ placed.astype(float)
        moving = ~known & (weights > 0)
        points[moving] = (adjacency @ points)[moving] / weights[moving, None]
        placed |= moving
    turns = 2.4 * np.arange(len(points))
    points[~known] += 0.008 * span * np.stack([np.cos(turns), np.sin(turns)], axis=1)[~known]
    left, bottom = points[known].min(axis=0)
    points[~placed] = np.stack(
        np.broadcast_arrays(left + 0.03 * span * np.arange((~placed).sum()), bottom - 0.05 * span), 1
    )
    return points


def _laid_out(network: Network) -> Floats:
    """Pivot MDS (Brandes and Pich 2007), refined for a small network, with the longer side across."""
    import networkx as nx
    from scipy.sparse.csgraph import shortest_path

    count = len(network.nodes)
    if count < 3:
        return np.stack([np.arange(count), np.zeros(count)], axis=1)
    pivots = np.arange(count) if count <= _MOST_TO_REFINE else np.linspace(0, count - 1, _PIVOTS).astype(np.int64)
    distances = shortest_path(_adjacency(network), unweighted=True, indices=pivots)
    distances[np.isinf(distances)] = distances[np.isfinite(distances)].max() / 2 + 2
    points = _main_axes((distances**2 - (distances**2).mean(axis=0)).T)
    points = points / abs(points).max() + np.random.default_rng(0).normal(0, 0.004, points.shape)  # parts twins
    if count <= _MOST_TO_REFINE:
        lengths = {node: dict(enumerate(row)) for node, row in enumerate(distances.tolist())}
        refined = nx.kamada_kawai_layout(nx.empty_graph(count), lengths, dict(enumerate(points)))
        return _main_axes(np.array(list(refined.values())))
    return _main_axes(_spread(_adjacency(network), points))


def _spread(adjacency: Any, points: Floats) -> Floats:
    """Open up the branches that MDS folds flat. Links pull, and nodes push one another away by way of a grid."""
    from scipy.fft import fft2, ifft2
    from scipy.sparse import identity
    from scipy.sparse.csgraph import connected_components, laplacian
    from scipy.sparse.linalg import cg

    links, pieces = adjacency.tocoo().astype(float), connected_components(adjacency)[1]
    links.data[:] = 1
    adrift = _GRAVITY * (pieces != np.bincount(pieces).argmax())
    offsets = np.fft.fftfreq(2 * _CELLS, 0.5 / _CELLS)
    apart = offsets[:, None] + 1j * offsets
    push = fft2(apart / np.maximum(abs(apart), 1) ** 3).astype(np.complex64)
    places = points @ [1, 1j]
    for step in range(_STEPS):
        places = (places - places.mean()) / max(np.ptp(places.real), np.ptp(places.imag))
        cells = np.column_stack([axis - axis.min() for axis in (places.real, places.imag)]) * (_CELLS - 1)
        rows, columns = cells.round().astype(np.int64).T
        crowd = np.zeros(push.shape, np.float32)
        np.add.at(crowd, (rows, columns), 1)
        pushed = ifft2(fft2(crowd) * push)[rows, columns]
        lengths = abs(places[links.row] - places[links.col]) ** 2
        links.data = 0.7 * links.data + 0.3 * (0.05 + lengths / (lengths.sum() / max(len(lengths), 1) or 1))
        springs = laplacian(links).tocsr()  # long links pull harder, which evens out their lengths
        # As strong as holds the picture at its size.
        pushed *= np.vdot(places, springs @ places).real / max(np.vdot(places, pushed).real, 1e-9)
        inertia = _INERTIA * 1.05**step
        forces = pushed + (inertia - adrift) * places
        places = cg(springs + inertia * identity(len(places)), forces, places, maxiter=30)[0]
    return np.column_stack([places.real, places.imag])


def _main_axes(rows: Floats) -> Floats:
    directions, lengths, _ = np.linalg.svd(rows - rows.mean(axis=0), full_matrices=False)
    return np.asarray(directions[:, :2] * (lengths[:2] if rows.shape[1] == 2 else np.sqrt(lengths[:2])))
