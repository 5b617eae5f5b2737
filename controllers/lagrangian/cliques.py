"""The conflict graph and its maximal cliques.

Group g has two nodes: 2g for its runs, and 2g + 1 for the slots in which its permissive turn is protected.
"""

from typing import NamedTuple

import networkx as nx
import numpy as np

from cosim import Bools, Ints


class Conflicts(NamedTuple):
    adjacent: Bools  # [node, node]
    bounds: Ints  # node n lies in cliques[bounds[n] : bounds[n + 1]]
    cliques: Ints
    size: int  # the number of cliques


def conflicts_of(conflicting: Bools, yields: Bools) -> Conflicts:
    adjacent = np.zeros((2 * len(conflicting),) * 2, dtype=np.bool_)
    adjacent[::2, ::2] = conflicting
    adjacent[1::2, ::2] = yields | (conflicting & yields.any(axis=1, keepdims=True))
    adjacent |= adjacent.T
    found = sorted(sorted(clique) for clique in nx.find_cliques(nx.from_numpy_array(adjacent)) if len(clique) > 1)
    members = [[number for number, clique in enumerate(found) if node in clique] for node in range(len(adjacent))]
    cliques = np.array([number for numbers in members for number in numbers], dtype=np.int64)
    return Conflicts(adjacent, np.cumsum([0, *map(len, members)]), cliques, len(found))
