"""Laying a flexible structure on its partners, by turning it about its common edges."""

import math

import numpy as np
from numpy.typing import NDArray

from trivet_plugins.geometry.pairing import Indices
from trivet_plugins.geometry.rotation import Points, superposing
from trivet_plugins.geometry.shapes import Shapes, outward_branches

_SWEEPS = 3


def turned_onto(shape: Shapes, targets: Points) -> Points:
    """The positions (nodes, 3) of one structure, brought close to `targets`.

    Lengths and angles stay as they are. A node with no partner has NaN for its target. Each
    component moves by itself, and one with no partners follows the one that has most.
    """
    fragments, components = shape.fragments, shape.common_edges.components
    before = np.empty_like(targets)
    before[fragments.nodes] = fragments.positions
    points, paired = before.copy(), ~np.isnan(targets[:, 0])
    hosts = np.split(fragments.nodes.astype(np.int64), fragments.offsets[1:-1])
    best_paired = np.argsort([-paired[host].sum() for host in hosts], kind="stable")
    _, firsts = np.unique(components[best_paired], return_index=True)
    follow = superposing(before, before)
    for root in best_paired[np.sort(firsts)].tolist():
        inside = np.zeros(len(points), dtype=np.bool_)
        for host in np.flatnonzero(components == components[root]):
            inside[hosts[host]] = True
        if not (inside & paired).any():
            points[inside] = follow.apply(points[inside])
            continue
        _fit_component(shape, hosts, root, inside, points, targets)
        if root == best_paired[0]:
            follow = superposing(before[hosts[root]], points[hosts[root]])
    return points


def _fit_component(
    shape: Shapes,
    hosts: list[Indices],
    root: int,
    inside: NDArray[np.bool_],
    points: Points,
    targets: Points,
) -> None:
    trees, paired = shape.trees, inside & ~np.isnan(targets[:, 0])
    branches = outward_branches(trees, root)
    beyond = np.zeros((len(hosts), len(points)), dtype=np.bool_)
    for branch in reversed(branches):
        host = trees.owners[branch]
        beyond[host, hosts[host][: shape.fragments.sizes[host]]] = True
        beyond[trees.owners[trees.twins[branch]]] |= beyond[host]

    def superpose(guides: Indices) -> None:
        points[inside] = superposing(points[guides], targets[guides]).apply(points[inside])

    # The first sweep copies each torsion from the two hosts beside it. Small differences in angles
    # add up along a chain, so the later sweeps turn each branch for the good of all its nodes.
    for sweep in range(_SWEEPS):
        for branch in branches:
            axis = shape.fragments.nodes[trees.ends[branch]]
            if not paired[axis].all():
                continue
            near, far = hosts[trees.owners[trees.twins[branch]]], hosts[trees.owners[branch]]
            moving = beyond[trees.owners[branch]]
            if sweep:
                near, far = np.flatnonzero(~moving), np.flatnonzero(moving)
            superpose(np.union1d(near[paired[near]], axis))
            _turn(points, targets, axis, far[paired[far]], moving)
    superpose(np.flatnonzero(paired))


def _turn(
    points: Points,
    targets: Points,
    axis: NDArray[np.int32],
    guides: Indices,
    moving: NDArray[np.bool_],
) -> None:
    """Turn the `moving` nodes about two nodes, by the angle that suits the `guides` best."""
    origin, direction = points[axis[0]].copy(), points[axis[1]] - points[axis[0]]
    if not direction.any():
        return
    x, y, z = unit = direction / np.linalg.norm(direction)
    across, along = np.array([[0, z, -y], [-z, 0, x], [y, -x, 0]]), np.outer(unit, unit)
    covariance = (points[guides] - origin).T @ (targets[guides] - origin)
    sine, cosine = (covariance * across).sum(), (covariance * (np.eye(3) - along)).sum()
    if math.hypot(sine, cosine) > 1e-9:  # Guides on the axis tell nothing.
        angle = math.atan2(sine, cosine)
        rotation = along + math.cos(angle) * (np.eye(3) - along) + math.sin(angle) * across
        points[moving] = (points[moving] - origin) @ rotation + origin
