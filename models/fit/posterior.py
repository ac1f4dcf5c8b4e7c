"""Gaussian posteriors with unknowns shared by the site and others that belong to one stack.

Each stack's own unknowns are eliminated separately, so the cost grows in line with the number of stacks. All unknowns
are measured in standard deviations of their prior from its centre.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from models.arrays import Array, Indices, floats


@dataclass(frozen=True)
class Block:
    """Whitened observations, linearised as `target` ≈ `jacobian` · [shared unknowns, the stack's own]."""

    stack: str | None
    jacobian: Array
    target: Array


@dataclass(frozen=True)
class _Own:
    root: Array
    mean: Array
    columns: Indices
    coupling: Array


@dataclass(frozen=True)
class Posterior:
    shared_mean: Array
    shared_root: Array
    own_size: int
    stacks: dict[str, _Own]

    def mean(self, stack: str | None) -> Array:
        own = self.stacks.get(stack or "")
        return np.concatenate([self.shared_mean, np.zeros(self.own_size) if own is None else own.mean])

    def shared_covariance(self, count: int) -> Array:
        """The covariance of the first `count` shared unknowns."""
        return floats(cho_solve((self.shared_root, True), np.eye(len(self.shared_mean), count))[:count])

    def own_variances(self, stack: str) -> Array:
        """Variances of a stack's own unknowns, were the shared ones known."""
        inverse = solve_triangular(self.stacks[stack].root, np.eye(self.own_size), lower=True, check_finite=False)
        return floats((inverse**2).sum(axis=0))

    def draw_shared(self, normals: Array) -> Array:
        """Deviations from the mean as [draw, unknown], from standard normal numbers of that shape."""
        return floats(solve_triangular(self.shared_root, normals.T, lower=True, trans="T").T)

    def draw_own(self, stack: str, shared: Array, normals: Array) -> Array:
        if (own := self.stacks.get(stack)) is None:
            return normals
        given_shared = normals.T - own.coupling @ shared[:, own.columns].T
        return floats(solve_triangular(own.root, given_shared, lower=True, trans="T").T)


def solve(blocks: Iterable[Block], shared: int, own_size: int) -> Posterior:
    """The posterior under standard normal priors. A stack has at most one block."""
    information, pull = np.eye(shared), np.zeros(shared)
    eliminated = {}
    for block in blocks:
        columns = np.flatnonzero(block.jacobian[:, :shared].any(axis=0))
        by_shared, by_own = block.jacobian[:, columns], block.jacobian[:, shared:]
        gained, pulled = by_shared.T @ by_shared, by_shared.T @ block.target
        if block.stack is not None:
            root = floats(cholesky(np.eye(own_size) + by_own.T @ by_own, lower=True))
            coupling = floats(solve_triangular(root, by_own.T @ by_shared, lower=True))
            own_pull = floats(solve_triangular(root, by_own.T @ block.target, lower=True))
            gained, pulled = gained - coupling.T @ coupling, pulled - coupling.T @ own_pull
            eliminated[block.stack] = root, own_pull, columns, coupling
        information[np.ix_(columns, columns)] += gained
        pull[columns] += pulled
    shared_root = floats(cholesky(information, lower=True))
    mean = floats(cho_solve((shared_root, True), pull))
    stacks = {
        name: _Own(
            root,
            floats(solve_triangular(root, own_pull - coupling @ mean[columns], lower=True, trans="T")),
            columns,
            coupling,
        )
        for name, (root, own_pull, columns, coupling) in eliminated.items()
    }
    return Posterior(mean, shared_root, own_size, stacks)
