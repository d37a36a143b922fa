"""Summaries of the kept pairs, each reduced task by task in bounded memory."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._common.numerics import Floats, Ints
from .._engine.tiles import Tile
from .._engine.workers import Runner
from .._methods.estimate import Links

Edges = tuple[Ints, Ints, Floats]  # first entity, second entity, strength
NO_EDGES: Edges = (np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))


def connect(links: Links, n_entities: int, runner: Runner) -> tuple[int, Ints]:
    """The number of kept pairs, and a label for each entity's connected group."""
    count = 0
    labels: Ints = np.arange(n_entities)
    for found, first, second in runner.map(_connect_task, links):
        count += found
        labels = _merge(labels, first, second)
    return count, labels


def _merge(labels: Ints, first: Ints, second: Ints) -> Ints:
    """Relabel so that each ``first`` shares a group with its ``second``."""
    a, b = labels[first], labels[second]
    apart = a != b
    if not apart.any():
        return labels
    joins = (np.ones(apart.sum(), bool), (a[apart], b[apart]))
    graph = sparse.coo_matrix(joins, shape=(len(labels), len(labels)))
    return connected_components(graph, directed=False)[1][labels]


def _connect_task(links: Links, task: Tile, edge: int) -> tuple[int, Ints, Ints]:
    """The count of links, and a spanning forest in place of the links themselves."""
    members, count = task.members, 0
    labels: Ints = np.arange(len(members))
    for tile in task.split(edge):
        i, j = tile.entities(np.flatnonzero(links.kept(tile)))
        count += len(i)
        labels = _merge(labels, members.searchsorted(i), members.searchsorted(j))
    _, first, group = np.unique(labels, return_index=True, return_inverse=True)
    return count, members, members[first[group]]


def strongest(links: Links, top: int | None, runner: Runner) -> Edges:
    """The ``top`` strongest pairs, or all, strongest first."""
    parts = [NO_EDGES]
    for part in runner.map(_strongest_task, (links, top)):
        parts.append(part)
        if top is not None:
            parts = [_join(parts, top)]
    i, j, strength = _join(parts, top)
    order = np.lexsort((j, i, -np.abs(strength)))
    return i[order], j[order], strength[order]


def _join(parts: list[Edges], top: int | None) -> Edges:
    i, j, strength = (np.concatenate(column) for column in zip(*parts, strict=True))
    if top is None or len(strength) <= top:
        return i, j, strength
    best = np.argpartition(-np.abs(strength), top)[:top]
    return i[best], j[best], strength[best]


def _strongest_task(data: tuple[Links, int | None], task: Tile, edge: int) -> Edges:
    links, top = data
    parts, least = [NO_EDGES], 0.0
    for tile in task.split(edge):
        flat, strength = links.strengths(tile, least)
        parts.append((*tile.entities(flat), strength))
        if top is not None:
            parts = [_join(parts, top)]
            least = np.abs(parts[0][2]).min() if len(parts[0][2]) == top else 0.0
    return _join(parts, top)


def heat_map(links: Links, pixel: Ints, runner: Runner) -> Floats:
    """The strongest kept pair in each cell, given each entity's pixel."""
    image = np.zeros((int(pixel.max()) + 1,) * 2)
    parts: Iterator[Floats] = runner.map(_heat_task, (links, pixel))
    for part in parts:
        np.maximum(image, part, out=image)
    return np.maximum(image, image.T)


def _heat_task(data: tuple[Links, Ints], task: Tile, edge: int) -> Floats:
    links, pixel = data
    size = int(pixel.max()) + 1
    image = np.zeros(size * size)
    for tile in task.split(edge):
        flat, strength = links.strengths(tile, 0.0)
        i, j = tile.entities(flat)
        np.maximum.at(image, pixel[i] * size + pixel[j], np.abs(strength))
    return image.reshape(size, size)
