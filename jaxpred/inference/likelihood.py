"""The likelihood of a sample as a function of its family's coordinates."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpred.families import Family, SampleStats
from jaxpred.numerics.compiling import reversible
from jaxpred.numerics.elementary import exp
from jaxpred.numerics.newton import Objective, Vector
from jaxpred.numerics.trees import Rows, Tree, real, static, take
from jaxpred.schemes import Sample
from jaxpred.schemes.kinds import Kind
from jaxpred.schemes.samples import intervals, log_chance


class Likelihood(Tree):
    family: type[Family] = static()
    sample: Sample
    stats: SampleStats
    failures: Any

    @classmethod
    def of(cls, family: type[Family], sample: Sample) -> "Likelihood":
        if family.origin_parameter is not None:  # its coordinates end at the first failure
            sample.require(~Kind.OTHER, f"Inference on the {family.name} {family.origin_parameter}")
        # Results do not depend on the coordinates that they are found in, so those have no derivative, except
        # where a family's estimate is the first failure itself.
        stats = sample.stats()
        return cls(
            family, sample, lax.stop_gradient(stats)._replace(first=stats.first), sample.reduce(family)
        )

    def law(self, point: Vector) -> Family:
        return self.family.from_coordinates(point[: self.family.dimension()], self.stats)

    @property
    def kind(self) -> Kind:
        return self.sample.kind

    @property
    def separable(self) -> bool:
        """Whether it is A + d w - exp(w) S in the second coordinate w, so that the `summary` is all of the data."""
        return self.family.scales_hazard and self.sample.additive

    @property
    def knows_propriety(self) -> bool:
        return self.family.knows_propriety and self.kind in Kind.ADDITIVE_MIXTURE

    @property
    def knows_moments(self) -> bool:
        """Whether the family can tell which are finite, if the posterior is proper."""
        return self.family.knows_propriety and self.kind in Kind.ADDITIVE_MIXTURE | Kind.FIELD

    @property
    def spans_fit(self) -> bool:
        """Whether the coordinates reach it. They put an origin at the first failure, which an interval need not."""
        return self.family.origin_parameter is None or self.kind is not Kind.INTERVALS

    def summary(self, first: Array) -> Any:
        if self.kind is Kind.OTHER:
            return ()
        law = self.law((first, *[real(0)] * self.family.dimension()))
        summary = law.summarise(self.failures)
        if not self.separable:
            return summary
        own, hazards = law.split_log_density(self.failures, summary)
        return own, hazards - self.sample.log_remainder(law)

    def log_value(self, point: Vector, summary: Any) -> Array:
        if self.kind is Kind.OTHER:  # it takes one law at a time, and the point may be a grid
            return jnp.vectorize(lambda *one: self.sample.log_likelihood(self.law(one)))(*point)
        if self.separable:
            return summary[0] + self.stats.failures * point[1] - exp(point[1]) * summary[1]
        law = self.law(point)
        return law.sum_log_density(self.failures, summary) + self.sample.log_remainder(law)

    def objective(
        self, extra: Callable[[Family, Vector], Array | float] = lambda law, point: 0.0
    ) -> Objective:
        """The log-likelihood plus `extra(law, point)`. The point may have coordinates beyond the family's."""

        def value(point: Vector, summary: Any) -> Array:
            return self.log_value(point, summary) + extra(self.law(point), point)

        def by_terms(operation: Callable[[Objective], Any]) -> Any:
            def of(term: Callable[[Family, Array], Array], row: Array) -> Any:
                return operation(Objective(lambda point, _: term(self.law(point), row)))

            sums = [rows.total(partial(of, term)) for rows, term in self._terms()]
            rest = operation(Objective(lambda point, _: real(extra(self.law(point), point))))
            return jax.tree.map(lambda *parts: sum(parts), *sums, rest)

        plain = self.kind in Kind.CENSORED | Kind.INTERVALS and self.sample.entry_rows is None
        return Objective(value, self.summary, by_terms if plain and self.family.sums_densities else None)

    def _terms(self) -> list[tuple[Rows, Callable[[Family, Array], Array]]]:
        """Each kind of row, with what one adds to the log-likelihood."""
        sample = self.sample
        return [
            (reversible(sample.rows), lambda law, time: law.log_density(time)),
            (sample.censored_rows, lambda law, time: -law.hazard_by(time)),
            *([(intervals(sample), log_chance)] if self.kind is Kind.INTERVALS else []),
        ]

    def resumed(self, point: Vector) -> Vector:
        """As the start of another search. Farther along a ridge, rounding would hide the way back."""
        return jnp.maximum(point[0], self.family.least_form), *point[1:]

    def start(self, objective: Objective, skipped: Array, *guesses: Family) -> Vector:
        """The best of the family's starts and these laws, or NaN so that a `skipped` lane holds up no other."""
        first, *others = self.family.starts(self.stats) + [law.coordinates(self.stats) for law in guesses]
        if others:
            points = tuple(map(real, zip(first, *others, strict=True)))
            heights = jax.vmap(objective)(points)
            first = take(points, jnp.argmax(jnp.where(jnp.isfinite(heights), heights, -jnp.inf)))
        return tuple(jnp.where(skipped, jnp.nan, part) for part in first)
