"""The ZDD of sets that are already listed. It needs no search: it is their trie, with equal branches merged."""

from __future__ import annotations

import numpy as np

from reldd.runtime.arrays import Array

FALSE, TRUE = 0, 1

Layers = list[tuple[int, Array, Array]]  # from the bottom up, each level with the low and high branches of its nodes


def merged_trie(rows: Array, variables: int) -> tuple[Layers, int]:
    """Also the root. Each row is a set of levels, rising and filled up with `variables`. None is within another.

    Nodes are numbered from 2 through the layers.
    """
    if not rows.size or rows[0, 0] == variables:
        return [], TRUE if len(rows) else FALSE
    rows = rows[np.argsort(np.ascontiguousarray(rows, ">u4").view(f"V{4 * rows.shape[1]}").ravel())]
    # A node's high branch is its first child, and its low branch its next sibling.
    shared = np.append(0, (rows[1:] != rows[:-1]).argmax(axis=1))
    fresh = (np.arange(rows.shape[1]) >= shared[:, None]) & (rows < variables)
    sets, depths = fresh.nonzero()
    levels, nodes = rows[fresh], np.arange(2, len(sets) + 2)
    low, high = np.full((2, len(sets) + 2), FALSE)
    high[2:] = np.where(np.diff(sets, append=-1) == 0, nodes + 1, TRUE)
    by_depth = _sorting(depths)
    node, following = by_depth[:-1], by_depth[1:]
    siblings = (depths[node] == depths[following]) & (sets[following] != sets[following - 1])
    low[node[siblings] + 2] = following[siblings] + 2
    order = _sorting(variables - levels)
    merged, layers, size = np.arange(len(low)), [], 2
    for nodes in np.split(order + 2, np.flatnonzero(np.diff(levels[order])) + 1):
        pairs, same = np.unique(merged[low[nodes]] << 32 | merged[high[nodes]], return_inverse=True)
        layers.append((int(levels[nodes[0] - 2]), pairs >> 32, pairs & 0xFFFFFFFF))
        merged[nodes], size = size + same, size + len(pairs)
    return layers, int(merged[2])


def _sorting(keys: Array) -> Array:
    """Short keys are sorted in linear time."""
    return np.argsort(keys.astype(np.min_scalar_type(keys.max())), kind="stable")
