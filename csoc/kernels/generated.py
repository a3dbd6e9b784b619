"""One step in any background, from its derived program."""

from collections.abc import Mapping
from dataclasses import dataclass

from llvmlite import ir

from csoc.kernels import control, variates
from csoc.kernels.complex_lanes import Complex, Number
from csoc.kernels.extras import Extras, ExtraTerms
from csoc.kernels.lanes import Real
from csoc.kernels.programs import Code, Evaluator
from csoc.kernels.sweep import Fields
from csoc.physics.integrators import INTEGRATORS
from csoc.physics.integrators.shapes import Coordinates
from csoc.physics.program import DRIFT, OUTPUTS, POSITION, POTENTIAL, TERMS


@dataclass(frozen=True)
class BackgroundConstants(control.Constants):
    background: tuple[Complex, ...]  # of its program


@dataclass(frozen=True)
class GeneratedModel:
    code: Code
    integrator: str
    channels: tuple[int, ...]
    extras: Extras

    constants = BackgroundConstants
    stride = 1

    @property
    def fields(self) -> tuple[str, ...]:
        capped = ("capped",) if INTEGRATORS[self.integrator].TAMED else ()
        sums = () if self.extras.observables else ("em", "kin", "spin", "counterterm", *capped)
        learned = variates.fields(self.extras.learned, self.channels)
        return (*POSITION, *sums, *self.extras.fields, *self.code.fields, *learned)

    def step(
        self, state: Fields, c: BackgroundConstants, g: Mapping[int, Real], k: ir.Value
    ) -> dict[str, Number]:
        def diffuse(z: Coordinates) -> Coordinates:
            after = {mu: control.diffused(part, mu, c, g) for mu, part in z.items()}
            if self.extras.lagged and 0 in z:
                step.sums["lag"] = control.diffused(step.sums["lag"], 0, c, g)
            learned.update(variates.advanced(self.extras.learned, step.sums, z, after, c, k))
            return after

        learned: dict[str, Number] = {}

        step, z = _Step(self, state, c, k), {mu: state[f"z{mu}"] for mu in self.channels}
        z = dict(INTEGRATORS[self.integrator].step(z, step.rates, diffuse, c.signed_step))
        moved = {f"z{mu}": part for mu, part in z.items()}
        return {**step.sums, **moved, **learned, **step.evaluator.memory, **step.extra.memory}

    def observe(self, state: Fields, c: BackgroundConstants, k: ir.Value) -> dict[str, Number]:
        if not (self.extras.recorded or self.extras.observables):
            return {}
        step = _Step(self, state, c, k)
        terms = step.terms(state)
        v = [terms[name] for name in DRIFT]
        seen = step.extra.observe({**state, **step.seen(terms)})
        return seen | control.observed(v, terms["D"], c) if self.extras.recorded else seen


class _Step:
    """The points at which an integrator asks for the drift, and the sums over them."""

    def __init__(
        self, model: GeneratedModel, state: Fields, c: BackgroundConstants, k: ir.Value
    ) -> None:
        self.extras, self.state, self.c, self.k = model.extras, state, c, k
        self.evaluator = Evaluator(model.code, c.background, state, c.h)
        self.extra = ExtraTerms(model.extras, c, state)
        self.sums = dict(state)
        everything = self.extras.steered or self.extras.recorded or self.extras.observables
        self.wanted = [
            *(OUTPUTS if everything else (*TERMS, *(DRIFT[mu] for mu in model.channels)))
        ]
        self.wanted += ["box"] * self.extras.bellman + ["excess"] * self.extras.lagged

    def terms(self, inputs: Fields) -> dict[str, Complex]:
        """The program's outputs under the control that is applied."""
        terms = self.evaluator.at(inputs, self.wanted)
        terms["overlap"] = terms["D"] = terms["D"].filled(self.c.h.builder)
        if self.extras.steered:
            v = [terms[name] for name in DRIFT]
            field = self.extra.field({**inputs, **control.drift_inputs(v, self.c)})
            change, terms["D"] = control.steer(v, terms["D"], self.c, self.k, field)
            terms["overlap"] += control.dot(change, v)
            if self.extras.lagged:
                terms["excess"] += change[0]
            for mu, more in enumerate(change):
                terms[DRIFT[mu]] += more
                terms["em"] += terms[POTENTIAL[mu]] * (-more if mu else more)
        return terms

    def seen(self, terms: Mapping[str, Complex]) -> dict[str, Complex]:
        """What an observable may read beside the position."""
        inputs = control.drift_inputs([terms[name] for name in DRIFT], self.c)
        if self.extras.lagged:
            inputs |= control.small_parts(self.sums, terms["excess"], self.c, self.k)
        return inputs

    def rates(self, z: Coordinates, weight: float) -> Coordinates:
        inputs = {**self.state, **{f"z{mu}": part for mu, part in z.items()}}
        terms = self.terms(inputs)
        if self.extras.observables:
            self.extra.follow(inputs | self.seen(terms))
            if self.extras.lagged:
                self.sums["lag"] += terms["excess"] * (self.c.signed_step * weight)
        else:
            self._add(terms, weight)
        return {mu: terms[DRIFT[mu]] for mu in z}

    def _add(self, terms: Mapping[str, Complex], weight: float) -> None:
        c, sums = self.c, self.sums
        rates = {name: terms[name] for name in ("em", "spin", "counterterm")}
        if weight == 1:
            sums["kin"] = control.add_kinetic(sums["kin"], terms["D"], c)
        else:
            rates["kin"] = control.add_kinetic(Complex(0.0), terms["D"], c)
        within = self.evaluator.tamed.choose(1, 0) if self.evaluator.tamed else 0.0
        if "capped" in sums:
            rates["capped"] = Complex(within)
        if self.extras.bellman:
            rate = control.bellman_rate(
                terms["D"], terms["overlap"], terms["spin"], terms["box"], c
            )
            rates |= {"bellman": rate, "bellman_capped": rate * within}
        if self.extras.recorded:
            rates |= {f"drifted{mu}": terms[name] * c.signed_step for mu, name in enumerate(DRIFT)}
        for name, rate in rates.items():
            sums[name] += rate if weight == 1 else rate * weight
