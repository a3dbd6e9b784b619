"""The same ensemble written for other tools, as a careful user of each would write it.

Each takes the level n (0 or 1), the trajectories and the steps, and returns every trajectory's
raw em and kinetic action for s = −1, from ξ = 1, in double precision. None computes csoc's control
variate. Each takes the shortcuts that csoc does: the kinetic term is a two-term series, which
spares a complex square root, and n = 0 has no pole term.
"""

import math
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import numba
import numpy as np

from csoc.physics.units import Units

STEPS_PER_PERIOD = 2000
H = 2 * math.pi / STEPS_PER_PERIOD
KICK = (1 - 1j) * math.sqrt(H)
BETA = Units(0.1).beta

Sums = tuple[Any, Any]
Peer = Callable[[int, int, int], Sums]


def _terms(xp: Any, n: int, xi: Any) -> tuple[Any, Any, Any]:
    """The drift, L_em and L_kin, in NumPy or in JAX."""
    if n == 0:
        return 1j * xi, -xi * xi, 0.0
    norm = xi.real * xi.real + xi.imag * xi.imag
    pole = xp.conj(xi) * (1 / xp.sqrt(norm * xp.maximum(norm, H)))
    D = 2 - pole * (2 * xi - pole)
    return 1j * (xi - pole), -xi * xi, D * (D * (BETA / 8) - 0.5)


def vectorised_numpy(n: int, trajectories: int, steps: int) -> Sums:
    generator = np.random.default_rng(1)
    xi = np.ones(trajectories, dtype=complex)
    em, kin = np.zeros_like(xi), np.zeros_like(xi)
    for _ in range(steps):
        drift, L_em, L_kin = _terms(np, n, xi)
        em += L_em
        if n:
            kin += L_kin
        xi += drift * H + KICK * generator.standard_normal(trajectories)
    return em / steps, kin / steps


@numba.njit(fastmath=True)
def _loop(generator: Any, n: int, trajectories: int, steps: int) -> Sums:
    ems, kins = np.empty(trajectories, np.complex128), np.empty(trajectories, np.complex128)
    for j in range(trajectories):
        xi, em, kin = 1 + 0j, 0j, 0j
        for _ in range(steps):
            pole = 0j
            if n:
                norm = xi.real**2 + xi.imag**2
                pole = xi.conjugate() * (1 / (norm if norm > H else math.sqrt(norm * H)))
                D = 2 - pole * (2 * xi - pole)
                kin += D * (D * (BETA / 8) - 0.5)
            em -= xi * xi
            xi += 1j * H * (xi - pole) + KICK * generator.standard_normal()
        ems[j], kins[j] = em / steps, kin / steps
    return ems, kins


def plain_numba(n: int, trajectories: int, steps: int) -> Sums:
    return _loop(np.random.default_rng(2), n, trajectories, steps)


def symmetric_gauge_numpy(trajectories: int, steps: int) -> Any:
    """The raw em action of n = 0 in the symmetric gauge, from x = 1."""
    generator = np.random.default_rng(3)
    x, y = np.ones(trajectories, dtype=complex), np.zeros(trajectories, dtype=complex)
    em = np.zeros_like(x)
    for _ in range(steps):
        em += x * x + y * y
        move = (x + 1j * y) * (H / 2)
        g = generator.standard_normal((2, trajectories))
        x += 1j * move + KICK * g[0]
        y += move + KICK * g[1]
    return em / (-4 * steps)


def _jax_peers() -> dict[str, Peer]:
    import diffrax
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)

    @partial(jax.jit, static_argnums=(0, 1, 2))
    def scan(n: int, trajectories: int, steps: int, key: Any) -> Sums:
        def step(carry: Any, key: Any) -> Any:
            xi, em, kin = carry
            drift, L_em, L_kin = _terms(jnp, n, xi)
            xi = xi + drift * H + KICK * jax.random.normal(key, xi.shape, jnp.float32)
            return (xi, em + L_em, kin + L_kin), None

        ones = jnp.ones(trajectories, complex)
        _, em, kin = jax.lax.scan(step, (ones, 0 * ones, 0 * ones), jax.random.split(key, steps))[0]
        return em / steps, kin / steps

    @partial(jax.jit, static_argnums=(0, 1, 2))
    def solve(n: int, trajectories: int, steps: int, key: Any) -> Sums:
        # diffrax's complex support is experimental, so the state is six real arrays.
        def field(t: Any, y: Any, args: Any) -> Any:
            terms = jnp.broadcast_arrays(*_terms(jnp, n, y[0] + 1j * y[1]))
            return tuple(part for term in terms for part in (term.real, term.imag))

        noise = diffrax.UnsafeBrownianPath((trajectories,), key)  # its fastest, for fixed steps

        class Noise(diffrax.AbstractTerm):  # one real noise drives two of the six
            def vf(self, t: Any, y: Any, args: Any) -> Any:
                return 1.0

            def contr(self, t0: Any, t1: Any, **options: Any) -> Any:
                return noise.evaluate(t0, t1, **options)

            def prod(self, vf: Any, dW: Any) -> Any:
                return (dW, -dW, *[jnp.zeros_like(dW)] * 4)

        ones, T = jnp.ones(trajectories), steps * H
        end = diffrax.diffeqsolve(
            diffrax.MultiTerm(diffrax.ODETerm(field), Noise()),
            diffrax.Euler(),
            t0=0,
            t1=T,
            dt0=H,
            y0=(ones, *[0 * ones] * 5),
            max_steps=steps + 1,
            adjoint=diffrax.ForwardMode(),
        ).ys
        return (end[2][0] + 1j * end[3][0]) / T, (end[4][0] + 1j * end[5][0]) / T

    def peer(function: Any, seed: int) -> Peer:
        return lambda *size: tuple(map(np.asarray, function(*size, jax.random.key(seed))))

    return {"JAX scan": peer(scan, 4), "diffrax Euler": peer(solve, 5)}


def available() -> dict[str, Peer]:
    """Every peer that is installed, by name."""
    peers = {"vectorised NumPy": vectorised_numpy, "plain numba": plain_numba}
    if find_spec("jax") and find_spec("diffrax"):
        return peers | _jax_peers()
    print("JAX and diffrax are left out: install csoc with its benchmark extra.")
    return peers
