"""The model in plain NumPy, written straight from its equations and sharing no code with csoc."""

import numpy as np
from scipy import constants, special

ETA = np.array([1, -1, -1, -1])
CYCLE = np.vstack([np.eye(3), -np.eye(3)])


def philox(counter, key):
    """Philox-4x32-10 on four arrays of 32-bit words."""
    c0, c1, c2, c3 = (np.asarray(word, dtype=np.uint64) for word in counter)
    k0, k1 = key & 0xFFFFFFFF, key >> 32
    for _ in range(10):
        first, second = c0 * 0xD2511F53, c2 * 0xCD9E8D57
        c0, c1 = (second >> 32) ^ c1 ^ k0, second & 0xFFFFFFFF
        c2, c3 = (first >> 32) ^ c3 ^ k1, first & 0xFFFFFFFF
        k0, k1 = (k0 + 0x9E3779B9) & 0xFFFFFFFF, (k1 + 0xBB67AE85) & 0xFFFFFFFF
    return c0, c1, c2, c3


def normals(key, trajectories, steps, channel=1):
    """The documented noise as [trajectory, step], in double precision."""
    trajectory, step = np.meshgrid(trajectories, steps, indexing="ij")
    words = philox([step >> 2 & 0xFFFFFFFF, step >> 34, trajectory, channel + 0 * step], key)
    radial, angular = (np.where(step & 2, words[k + 2], words[k]) for k in (0, 1))
    radius = np.sqrt(-2 * np.log((radial + 0.5) / 2**32)) * np.where(angular >> 31, -1, 1)
    angle = (angular << 1).astype(np.uint32).view(np.int32) * np.pi / 2**32
    return radius * np.where(step & 1, np.sin(angle), np.cos(angle))


def landau(
    state, g, steps_per_period, xi0, integrator="euler", amplitude=0, policy=CYCLE, detune=1
):
    """Raw actions and the end of the path, for normals g[trajectory, step, μ]."""
    n, s, eps, h = state.n, state.s, state.epsilon, 2 * np.pi / steps_per_period
    length = np.sqrt(constants.hbar / (constants.e * state.B))
    beta = constants.hbar * constants.e * state.B / (constants.m_e * constants.c) ** 2
    kappa, p = state.ky * length, state.pz * length / constants.hbar
    roots = special.roots_hermite(n)[0] if n else np.empty(0)

    def control(xi, k):
        terms = 1 / (xi[:, None] - roots)
        capped = (abs(terms) > h**-0.5).any(axis=1)
        P = (terms / np.maximum(1, abs(terms) * h**0.5)).sum(axis=1)
        energy = np.sqrt(1 / beta + p**2 + 2 * n + 1 + s)
        w = eps * np.column_stack(np.broadcast_arrays(energy, detune * 1j * (xi - P), xi, p))
        D = 2 * n + 1 + s - w[:, 1] ** 2 - w[:, 2] ** 2
        seed = np.append(0, policy[k % len(policy)])
        u = seed - w * ((w * ETA) @ seed / (1 / beta + D))[:, None]
        square = (u * u) @ ETA
        u *= (np.exp(-0.5j * np.angle(-square)) / np.sqrt(abs(square)))[:, None]
        return w + amplitude / np.sqrt(beta) * u, D - amplitude**2 / beta, capped

    z = np.zeros((len(g), 4), dtype=complex)
    z[:, 1] = xi0  # column 1 holds ξ until the end
    em = kin = capped = 0
    half_turn = np.exp(0.5j * eps * detune * h)
    for k in range(g.shape[1]):
        w, D, hit = control(z[:, 1], k)
        em = em - eps * (z[:, 1] - kappa) * w[:, 2]
        kin = kin - D / (1 + np.sqrt(1 + beta * D))
        if integrator == "split":
            z[:, 1] *= half_turn
            w, _, hit = control(z[:, 1], k)
            w[:, 1] -= 1j * eps * detune * z[:, 1]
        z += w * h + (1 + 1j * eps * ETA) * np.sqrt(h) * g[:, k]
        if integrator == "split":
            z[:, 1] *= half_turn
        capped = capped + hit
    sums = {"S_em_raw": em, "S_kin_raw": kin, "capped": capped}
    ends = {"xi_end": z[:, 1], "z": z - [0, kappa, 0, 0]}
    return {name: total / g.shape[1] for name, total in sums.items()} | ends


def euler_em(xi0, steps_per_period, steps):
    """The exact mean physical em of n = 0 under Euler, by its recursion."""
    h, m, total = 2 * np.pi / steps_per_period, xi0**2, 0
    for _ in range(steps):
        total, m = total + m, (1 + 1j * h) ** 2 * m - 2j * h
    return 0.5 - (total / steps).real


def helix(normals, h, g_factor=2, k=1.0, q=0.3):
    """Euler's scheme for a moving spin, from z = 0, with normals[step, path] for z alone.

    It gives the last z, and the spin, the kinetic and the Bellman action at d = ½, less
    terms of order 1/C². With φ in proportion to (1, lower), only z and χ evolve.
    """
    z, R = np.zeros(normals.shape[1], dtype=complex), np.hypot(q * k, 1)
    first, second = (np.full_like(z, part / np.hypot(1, q * k - R)) for part in (1, q * k - R))
    bellman, spin, kick = np.zeros_like(z), np.zeros_like(z), (1 - 1j) * np.sqrt(h / 2)
    kinetic = np.zeros_like(z)
    for g in normals:
        turn = np.exp(1j * k * z)  # M is [[0, −1/turn], [−turn, 0]]
        lower = (q * k - R) * turn
        whole = first + second * lower
        sigma_z = (first - second * lower) / whole
        row = -second * turn, -first / turn  # χM
        P, local = row[0] * first.conj() + row[1] * second.conj(), (row[0] + row[1] * lower) / whole
        spin += P / 2
        kinetic -= (k**2 / 4 * (1 - sigma_z**2) - local) / 2  # −D/2
        bellman += (g_factor - 2) / 4 * (local - P)
        z += (q - k / 2 * sigma_z) * h + kick * g
        first = first - 0.25j * g_factor * h * (row[0] - P * first)
        second = second - 0.25j * g_factor * h * (row[1] - P * second)
        size = np.hypot(abs(first), abs(second))
        first, second = first / size, second / size
    return z, spin / len(normals), kinetic / len(normals), bellman / len(normals)
