"""Takes a block's paths from one step to later ones: alone, or each with a coarser partner."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from csoc.ensembles import pairs
from csoc.ensembles.blocks import Block
from csoc.ensembles.ensemble import Ensemble
from csoc.ensembles.outputs import actions
from csoc.ensembles.setup import extras, origin, setup, with_variate
from csoc.kernels.driver import integrate
from csoc.states.base import Kernel

Data = NDArray[np.complex128]
Steps = NDArray[np.int64]


def _rows(block: Block, paths: range) -> slice:
    first = paths.start - block.paths.start
    return slice(first, first + len(paths))


class PlainPaths:
    """One kernel for each amplitude. `noise` is [path, step, μ], in place of the generator's."""

    STRIDE = 1  # it can stop at any multiple of this step
    BATCH = 512  # paths whose values are summed at once

    def __init__(self, block: Block, noise: NDArray[np.float64] | None) -> None:
        self.block, self.noise, ensemble = block, noise, block.ensemble
        self.kernels = [setup(ensemble, amplitude, block.paths) for amplitude in block.amplitudes]
        self.watched = extras(ensemble, 0).observed or self.kernels[0].model.fields

    def origin(self) -> Data:
        return np.stack([origin(kernel, len(self.block.paths)) for kernel in self.kernels])

    def advance(self, state: Data, index: int, step: int, checkpoints: Steps, paths: range) -> Data:
        """Move state[index] on, and give [checkpoint, watched, path]."""
        (model, constants, _), rows, noise = (
            self.kernels[index],
            _rows(self.block, paths),
            self.noise,
        )
        return integrate(
            model,
            constants,
            state[index, :, rows],
            checkpoints,
            key=self.block.ensemble.stream(self.block.amplitudes[index]),
            first_trajectory=paths.start,
            first_step=step,
            noise=None if noise is None else noise[rows, : checkpoints[-1], list(model.channels)],
            kept=self.watched,
        )


class _Side(NamedTuple):
    """The fine or the coarse paths at one amplitude."""

    ensemble: Ensemble
    kernel: Kernel
    key: int
    weight: float
    divisor: int  # of the fine paths' step counts
    learned: tuple[str, ...]


class PairedPaths:
    STRIDE = 2
    BATCH = 2048

    def __init__(self, block: Block) -> None:
        pair = block.ensemble
        assert isinstance(pair, pairs.Pair)
        self.block, self.pair, self.watched = block, pair, pair.names
        coarse = replace(pair, steps_per_period=pair.steps_per_period / 2)
        terms = [(pair, 1, *each) for each in pair.fine] + [
            (coarse, 2, *each) for each in pair.coarse
        ]
        self.sides = []
        for index, (ensemble, divisor, amplitude, weight) in enumerate(terms):
            key = pair.stream(pair.fine[index % len(pair.fine)][0])
            variate = pair.variates[index] if pair.variates else None
            learned = variate.sums if variate else ()
            kernel = setup(ensemble, amplitude, block.paths, key=key, learned=learned)
            if variate:
                kernel = with_variate(ensemble, kernel, variate, block.steps[0] // divisor)
            self.sides.append(_Side(ensemble, kernel, key, weight, divisor, learned))

    def origin(self) -> Data:
        """As [side, field, path]. A side with fewer fields than another leaves the last unused."""
        states = [origin(side.kernel, len(self.block.paths)) for side in self.sides]
        whole = np.zeros((len(states), *max(state.shape for state in states)), dtype=np.complex128)
        for rows, state in zip(whole, states, strict=True):
            rows[: len(state)] = state
        return whole

    def advance(self, state: Data, index: int, step: int, checkpoints: Steps, paths: range) -> Data:
        """Move the state on, and give [checkpoint, watched, path]."""
        fine, coarse, plain = np.zeros(
            (3, len(checkpoints), len(paths), len(self.watched) // 3), complex
        )
        for rows, side in zip(state, self.sides, strict=True):
            model, own = side.kernel.model, checkpoints // side.divisor
            values = integrate(
                model,
                side.kernel.constants,
                rows[: len(model.fields), _rows(self.block, paths)],
                own,
                key=side.key,
                first_trajectory=paths.start,
                first_step=step // side.divisor,
                merged=side.divisor == 2,
            )
            found = self._measured(side, values, own, side.learned)
            if side.divisor == 2:
                coarse += side.weight * found
            else:
                fine += side.weight * found
                plain += side.weight * (
                    self._measured(side, values, own, ()) if side.learned else found
                )
        return np.concatenate([fine, fine - coarse, plain], axis=2).swapaxes(1, 2).copy()

    def _measured(self, side: _Side, values: Data, steps: Steps, learned: tuple[str, ...]) -> Data:
        """As [checkpoint, path, quantity], from the kernel's fields less some variates."""
        fields = dict(zip(side.kernel.model.fields, values.swapaxes(0, 1)[..., None], strict=True))
        for name in learned:
            fields[name] = fields[name] - fields[f"{name}_variate"]
        if observed := extras(side.ensemble, 0).observed:
            return np.concatenate([fields[name] for name in observed], axis=-1)
        paths = actions(side.ensemble, fields, steps[:, None])
        if "minus_em" in side.learned:  # which replaces the state's own variate
            del paths["S_em_cv"]
        return pairs.measured(self.pair, self.pair.slope, paths)
