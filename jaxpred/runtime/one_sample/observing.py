"""What a scheme sees of the times in a user's data."""

from typing import Any

import jax
import jax.numpy as jnp

from jaxpred.runtime.compiling.programs import compiled
from jaxpred.schemes import Censoring, RecordScheme, RuleScheme, Sample
from jaxpred.schemes.rules import Event


@compiled()
def pooled(rule: RecordScheme, times: jax.Array) -> Sample:
    return rule.observe(times)


@compiled()
def events(scheme: RuleScheme, failures: jax.Array) -> tuple[Event, jax.Array]:
    return scheme.events(failures)


@compiled()
def stop(rule: Censoring, failures: jax.Array) -> tuple[Any, ...]:
    """The failures seen, the time of the stop, the units left then, and the withdrawals made."""
    rule = rule.adapted(failures)
    seen = failures <= rule.deadline(jnp.arange(1, len(failures) + 1))
    count = seen.sum()
    return (
        count,
        rule.stop_time(count, jnp.where(seen, failures, 0).max(initial=0)),
        rule.at_risk(count).astype(int),
        rule.withdrawn,
    )
