"""A scheme as a rule, which is asked after each event how many units to withdraw and when to be asked again.

The rule sees only the past, so the likelihood is that of any right-censored sample.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxpred.families import Family
from jaxpred.numerics.compiling import where_needed
from jaxpred.numerics.results import flag, worst
from jaxpred.numerics.streams import Stream
from jaxpred.numerics.trees import Tree, real, select, static
from jaxpred.schemes.kinds import Kind
from jaxpred.schemes.samples import Sample
from jaxpred.status import Status


class Test(NamedTuple):
    """A test as it stands, with a failure that has just come counted: what a scheme's rule is given.

    Attributes:
        time: Now.
        failures: So far, as an integer.
        at_risk: The units still on test, as an integer.
        time_on_test: The time that all units together have spent on test.
        failed: Whether this call is for a failure.
        rang: Whether it is for the alarm. At the start, neither holds.
    """

    time: Array
    failures: Array
    at_risk: Array
    time_on_test: Array
    failed: Array
    rang: Array


@dataclass(frozen=True)
class Rule:
    """What `define_scheme` returns. Call it with `n` and its settings for a scheme to `observe` or `simulate`."""

    name: str
    function: Callable[..., Any] = field(compare=False, repr=False)
    alarms: int = 1
    # Its settings besides n, each with a value that it has been tried on: a number, or a tuple for a list.
    examples: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)
    definition: str | None = field(default=None, repr=False)  # None for a built-in one
    trace: str | None = field(default=None, repr=False)  # a digest of what a user's function computes

    @property
    def own(self) -> bool:
        return self.definition is not None

    def __str__(self) -> str:
        return self.name

    def __call__(self, /, n: int, **settings: Any) -> RuleScheme:
        given = inspect.signature(self.function).bind_partial(None, **settings)
        given.apply_defaults()
        if missing := [name for name in self.examples if name not in given.arguments]:
            raise TypeError(f"The {self.name} scheme needs a value for {' and '.join(missing)}.")
        values = {name: given.arguments[name] for name in self.examples}
        return RuleScheme(self, n, n, {k: tuple(x) if isinstance(x, list) else x for k, x in values.items()})


class RuleSample(Sample):
    """With the status that says whether the rule kept to its terms."""

    fault: Array

    _kind = Kind.CENSORED

    @property
    def status(self) -> Array:
        return worst(super().status, self.fault)


class Event(NamedTuple):
    """One call of the rule, and its answer."""

    test: Test
    withdraw: Array
    rings: Array  # so far
    censored: Array  # here, unless they are the last


class _State(NamedTuple):
    test: Test  # less the units that have just been withdrawn
    alarm: Array
    rings: Array
    survivors: Array  # at the stop
    fault: Array


Lifetimes = Callable[[_State, Any], tuple[Array, Any]]
"""The time of the next failure if no alarm comes first; and what it has to remember, after whichever does."""


class RuleScheme(Tree):
    """A life test that follows a rule, as `progressive_type1` and the schemes of `define_scheme` are.

    Its samples have a censored group for each call of the rule, and a last one for the stop. If the rule breaks
    its terms, whatever is computed from the sample has the status `INVALID_WITHDRAWAL` or `TOO_MANY_ALARMS`.
    """

    __public__ = ("observe", "simulate")

    rule: Rule = static()
    n: int = static()  # at least the failures
    units: ArrayLike
    settings: dict[str, Any]

    def observe(self, times: ArrayLike) -> Sample:
        """What the test sees of units that fail at `times`. Other units are withdrawn, or outlast it.

        A failure at the very time of an alarm is seen, and the alarm then rings.

        Args:
            times: Failure times in any order, of shape (rows,) with at most n rows. They must include every
                failure up to the stop. Later ones count as survivors.

        Returns:
            A sample with that many rows. If a time is negative or NaN, or there are too many or too few, whatever
            is computed from it has the status `INVALID_INPUT`.

        Examples:
            >>> sample = k.progressive_type1(5, times=[1.5, 4], withdrawals=[1, 0]).observe([1, 2, 5])
            >>> print(sample.censored_at[sample.survivors > 0], sample.survivors[sample.survivors > 0])
            [1.5 4. ] [1. 2.]
        """
        times = real(times)
        sample = self._sample(*self.events(times), len(times))
        # Units can leave at the time of the stop before the last do, if failures are tied.
        earlier = jnp.where(sample.censored_at < sample.censored_at[-1], sample.survivors, 0)
        sample = sample.replace(survivors=earlier.at[-1].set((sample.survivors - earlier).sum()))
        sound = jnp.all(times >= 0) & (jnp.isfinite(times).sum() <= self.units)
        return sample.replace(censored_at=jnp.where(sound, sample.censored_at, jnp.nan))

    def events(self, times: Array) -> tuple[Event, Array]:
        """For units that fail at these times, with the rule's status."""
        listed = jnp.append(jnp.sort(times), jnp.inf)
        return self._run(lambda state, _: (listed[state.test.failures], None), None, len(times) + 1)

    def simulate(self, law: Family, key: Stream | ArrayLike) -> Sample:
        """One random test. A unit fails once those at risk have run up a unit exponential of hazard between them.

        Args:
            law: One law of the lifetimes.
            key: A JAX key, or a whole number as a seed.

        Returns:
            A sample with n rows, of which those after the stop are padding.

        Examples:
            >>> scheme = k.progressive_type1(5, times=[1.5, 4], withdrawals=[1, 0])
            >>> sample = jax.jit(scheme.simulate)(k.Exponential.of(rate=0.25), 0)
            >>> print(sample.failures + sample.survivors.sum())
            5.0
        """
        stream = Stream.of(key)

        def next_failure(state: _State, hazards: tuple[Array, Array]) -> tuple[Array, Any]:
            """`hazards` are H now, and what the units have run up since the last failure."""
            (now, spent), at_risk = hazards, jnp.maximum(state.test.at_risk, 1)
            then = now + jnp.maximum(stream.exponential(state.test.failures) - spent, 0) / at_risk
            time = law.inverse_hazard(then)

            def at_alarm() -> tuple[Array, Array]:
                hazard = law.hazard_by(state.alarm)
                return hazard, spent + at_risk * (hazard - now)

            return time, where_needed(state.alarm < time, at_alarm, (then, real(0)))

        return self._sample(*self._run(next_failure, (real(0), real(0)), self.n), self.n)

    def stretched(self, factor: Array) -> RuleScheme:
        """The scheme with its setting T multiplied."""
        return self.replace(settings=self.settings | {"T": self.settings["T"] * factor})

    def ask(self, test: Test) -> tuple[Array, Array]:
        """The rule's answer."""
        settings = {name: real(x) for name, x in self.settings.items()}
        if "n" in inspect.signature(self.rule.function).parameters:
            settings["n"] = real(self.units)
        withdraw, alarm = self.rule.function(test, **settings)
        return real(withdraw), real(alarm)

    def start(self) -> Test:
        no = jnp.asarray(False)
        return Test(real(0), real(0).astype(int), real(self.units).astype(int), real(0), no, no)

    def _obey(self, test: Test, before: _State) -> tuple[_State, Event]:
        """A rule that breaks its terms ends the test."""
        withdraw, alarm = self.ask(test)
        withdraw, rings = jnp.where(test.at_risk > 0, withdraw, 0), before.rings + test.rang
        possible = (withdraw >= 0) & (withdraw <= test.at_risk) & (withdraw == jnp.floor(withdraw))
        fault = worst(
            flag(~possible, Status.INVALID_WITHDRAWAL), flag(rings > self.rule.alarms, Status.TOO_MANY_ALARMS)
        )
        left = jnp.where(fault > 0, 0, test.at_risk - withdraw).astype(int)
        tied = test.failed & (before.alarm == test.time)
        alarm = jnp.where(tied, test.time, jnp.where(alarm > test.time, alarm, jnp.inf))
        after = _State(test._replace(at_risk=left), alarm, rings, real(test.at_risk), fault)
        return after, Event(test, withdraw, rings, jnp.where(left > 0, withdraw, 0))

    def _run(self, next_failure: Lifetimes, memory: Any, failures: int) -> tuple[Event, Array]:
        """The events along the first axis, and the rule's status. After the stop, only the last censors any units."""
        last = failures + self.rule.alarms + 1

        def happen(state: _State, memory: Any) -> tuple[tuple[_State, Any], Event]:
            before, (failure, memory) = state.test, next_failure(state, memory)
            rang = state.alarm < failure
            time = jnp.where(rang, state.alarm, failure)
            time_on_test = before.time_on_test + before.at_risk * (time - before.time)
            test = Test(time, before.failures + ~rang, before.at_risk - ~rang, time_on_test, ~rang, rang)
            state, event = self._obey(test, state)
            return (state, memory), event

        def advance(carry: tuple[_State, Any], index: Array) -> tuple[tuple[_State, Any], Event]:
            state, no = carry[0], jnp.asarray(False)
            censored = jnp.where(index == last, state.survivors, 0)
            nothing = Event(state.test._replace(failed=no, rang=no), real(0), state.rings, censored)
            # The first event is an output of the loop too, since joining it on would transpose all the rest.
            return where_needed(
                (state.test.at_risk > 0) & (index > 0) & (index < last),
                lambda: happen(*carry),
                (carry, select(index == 0, first, nothing)),
            )

        none = real(0).astype(int)
        state, first = self._obey(self.start(), _State(self.start(), real(jnp.inf), none, real(0), none))
        (state, _), events = lax.scan(advance, (state, memory), jnp.arange(last + 1))
        # Units can only be left if the alarm was about to ring once too often.
        return events, worst(state.fault, flag(state.test.at_risk > 0, Status.TOO_MANY_ALARMS))

    def _sample(self, events: Event, fault: Array, rows: int) -> RuleSample:
        """Failure j is event j, or as many later as the alarm has rung."""

        def shifted(by: Any, x: Array) -> Array:
            return lax.dynamic_slice_in_dim(x, 1 + by, rows)

        def add(rings: Any, found: tuple[Array, Array]) -> tuple[Array, Array]:
            here = shifted(rings, failed) & (shifted(rings, events.rings) == rings)
            return jnp.where(here, shifted(rings, time), found[0]), found[1] | here

        most, time, failed = self.rule.alarms, events.test.time, events.test.failed
        latest = shifted(most, time), shifted(most, failed & (events.rings == most))
        # Under `vmap`, a loop would transpose them.
        times, seen = add(0, latest) if most == 1 else lax.fori_loop(0, most, add, latest)
        return RuleSample(times, real(seen), events.test.time, events.censored, fault)
