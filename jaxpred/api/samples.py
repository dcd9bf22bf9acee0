"""From a user's data and scheme to the sample that the kernels take."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxpred.api.checking import check_support
from jaxpred.errors import InputError, unknown
from jaxpred.families import Family
from jaxpred.io.lifetimes import Lifetimes
from jaxpred.io.reading import read
from jaxpred.names import SIMULATED_ONLY
from jaxpred.prediction.methods import Method
from jaxpred.runtime import padding
from jaxpred.runtime.one_sample import observing
from jaxpred.schemes import SCHEMES, Censoring, RecordScheme, RuleScheme, Sample, Scheme
from jaxpred.schemes.record_values import LowerRecords, Records
from jaxpred.specs import choices, numbers, schemes
from jaxpred.status import Status

_WRITTEN = 1e-3  # the rounding of a time in a file


class Observed(NamedTuple):
    sample: Sample
    unseen: np.ndarray  # the failures in the data that came after the stop, in order
    name: str | None  # of the scheme that was named, or that the data follow as they stand
    scheme: Scheme | None

    @property
    def followed(self) -> str | None:
        """The scheme's name, unless units left the test earlier than that scheme allows."""
        times, survivors = np.asarray(self.sample.censored_at), np.asarray(self.sample.survivors)
        lost = np.any((survivors > 0) & (times < times[-1]))
        one_group = isinstance(self.scheme, Censoring) and self.scheme.withdrawn is None
        return None if lost and one_group else self.name


def lifetimes(
    data: Any, options: Mapping[str, Any], caller: Callable[..., Any], scheme: Any = None
) -> tuple[Lifetimes, dict[str, Any]]:
    """The data, read with those of the options that are `read`'s, and the others, which are a scheme's settings."""
    of_read = list(inspect.signature(read).parameters)[1:]
    own = list(inspect.signature(caller).parameters)[1:-1]
    settings = [] if scheme is None else schemes.setting_names(schemes.named(scheme))
    for key in {*own, *of_read}.intersection(settings) - {"n"}:
        raise InputError(
            f"{key} is an option of {caller.__name__}, so it cannot be a scheme's setting. Rename it."
        )
    for key, value in options.items():
        if value is not None and key not in (*of_read, *schemes.SETTINGS, *settings):
            raise unknown("option", key, dict.fromkeys([*own, *settings, *schemes.SETTINGS, *of_read]))
    reading = {name: options[name] for name in of_read if name in options}
    return read(data, **reading), {name: value for name, value in options.items() if name not in reading}


def observe(
    data: Lifetimes,
    family: type[Family],
    name: Any,
    settings: Mapping[str, Any],
    open_ended: bool = False,
) -> Observed:
    """Apply the scheme of that name, or with none take the data as they stand.

    If `open_ended`, the number of units is unknown, so the test has not run out of them unless n says so.
    """
    given = {key: value for key, value in settings.items() if value is not None}
    units = len(data.times)
    if units == 0 and not (name and given.keys() & {"n", "removals"}):
        raise InputError("The data hold no times. For a test with no failures, give n, the scheme and T.")
    if "n" in given and numbers.whole("n", given["n"]) < units and name not in ("records", "lower_records"):
        raise InputError(
            f"n = {given['n']} is fewer than the {units} units in the data. n counts all units on test."
        )
    if open_ended and len(data.censored):
        raise InputError(
            "With a random number of units, the survivors are unknown. Give the failure times alone."
        )
    check_support(family, data)
    if not data.is_plain:
        return _from_the_field(data, name, given, open_ended)
    if name is None:
        for key in given.keys() - {"n"}:
            raise InputError(
                f"{key} is a setting of a scheme, but none is named. The schemes are: {', '.join(SCHEMES)}."
            )
        return _as_they_stand(data, int(given.get("n", units)))
    if name in SIMULATED_ONLY:
        raise InputError(
            f"{name} is for simulating. Give the ages and any intervals in the data, and leave out the scheme."
        )
    usual = max(units + 1, numbers.whole("r", given.get("r", 1))) if open_ended else units
    name = schemes.named(name)
    needs_n = "n" in schemes.setting_names(name) and "removals" not in given
    rule: Any = schemes.scheme(name, schemes.settings(name, ({"n": usual} if needs_n else {}) | given))
    with jax.enable_x64(True):
        if isinstance(rule, RuleScheme):
            seen = _by_rule(data, rule)
        else:
            seen = _records(data, rule) if isinstance(rule, RecordScheme) else _censor(data, str(name), rule)
    return Observed(*seen, str(name), rule)


def _as_they_stand(data: Lifetimes, n: int) -> Observed:
    failures, stop = np.sort(data.failures), data.times.max()
    sample = _sample(failures, data.censored, stop, n - len(data.times))
    times, sizes = (
        np.asarray(x)[np.asarray(sample.survivors) > 0] for x in (sample.censored_at, sample.survivors)
    )
    name, values = None, dict[str, Any]()
    if len(failures) and np.all(times == failures[-1]):
        name, values = "type2", {"n": n, "r": len(failures)}
    elif np.all(times == stop):
        name, values = "type1", {"n": n, "T": stop}
    elif np.isin(times, failures).all():
        removals = np.bincount(np.searchsorted(failures, times, "right") - 1, sizes, len(failures))
        name, values = "progressive", {"removals": removals.astype(int).tolist()}
    return Observed(sample, failures[:0], name, schemes.scheme(name, values) if name else None)


def _from_the_field(
    data: Lifetimes, name: str | None, given: Mapping[str, Any], open_ended: bool
) -> Observed:
    if name is not None or given.keys() - {"n"} or open_ended:
        raise InputError(
            "Data with intervals or entries say for themselves how they were watched. Leave out the scheme, its "
            "settings and size."
        )
    unlisted = int(given.get("n", len(data.times))) - len(data.times)
    if unlisted and data.entry is not None:
        raise InputError("With delayed entry, every unit needs its own age of entry. Leave out n.")
    stop = data.times.max()
    sample = _sample(data.failures, data.censored, stop, unlisted)
    if data.last_working is not None:
        # Complex numbers sort as pairs, far faster than the rows of a matrix do.
        ends, counts = np.unique(data.failures + 1j * data.last_working[data.failed], return_counts=True)
        times, lower = padding.data(ends.real, stop), padding.data(ends.imag, stop)
        sample = sample.replace(times=times, counts=padding.data(counts, 0), last_working=lower)
    if data.entry is not None:
        ages, units = np.unique(data.entry[data.entry > 0], return_counts=True)
        sample = sample.replace(entered_at=padding.data(ages, ages[-1]), entrants=padding.data(units, 0))
    return Observed(sample, data.times[:0], None, None)


def _records(data: Lifetimes, rule: RecordScheme) -> tuple[Sample, np.ndarray]:
    times = data.times
    if len(data.censored):
        raise InputError("Records cannot be censored, but the data hold censored times.")
    if len(rule.sizes) > 1 and rule.n != len(times):
        raise InputError(f"The sizes add up to {rule.n}, but the data hold {len(times)} records.")
    if rule.n > len(times):
        raise InputError(f"n = {rule.n} records are asked for, but the data hold only {len(times)}.")
    gains, must, extractor = (
        (-np.diff(times), "Lower records must decrease", "lower_records")
        if rule.lower
        else (np.diff(times), "Records must increase", "upper_records")
    )
    for i in np.flatnonzero(gains <= 0)[:1] if len(rule.sizes) == 1 else []:
        raise InputError(
            f"{must}, but number {i + 2} ({times[i + 1]:g}) does not beat number {i + 1} ({times[i]:g}). "
            f"To extract the records of a raw series, use jaxpred.{extractor}."
        )
    if len(rule.sizes) > 1:
        return jax.device_get(observing.pooled(rule, times)), times[:0]
    # Padded in front, since the last record is the one that the likelihood singles out.
    seen = (
        padding.data(own[::-1], filler)[::-1]
        for own, filler in [(times[: rule.n], times[0]), (np.ones(rule.n), 0)]
    )
    kind = LowerRecords if rule.lower else Records
    return kind(*seen, times[rule.n - 1 : rule.n], np.zeros(1)), times[rule.n :]  # type: ignore[call-arg, arg-type]


def _censor(data: Lifetimes, name: str, rule: Censoring) -> tuple[Sample, np.ndarray]:
    failures = np.sort(data.failures)
    if len(failures) < (needed := int(np.where(rule.latest == np.inf, rule.r, rule.k))):
        raise InputError(
            f"This {name} test runs until failure {needed}, but the data hold only {len(failures)} failures."
        )
    size = padding.rows(len(failures))
    seen, stop, survivors, made = jax.device_get(
        observing.stop(padding.scheme(rule, size), padding.data(failures, np.nan))
    )
    later = failures[seen:]
    if rule.withdrawn is None:
        lost = data.censored[data.censored < stop]
        # Once a unit is lost from sight, later failures cannot be ranked among the survivors.
        unseen = later[later <= data.censored[data.censored >= stop].min(initial=np.inf)]
        return _sample(failures[:seen], lost, stop, survivors - len(lost)), unseen
    if len(data.censored):
        raise InputError(
            "The removals say where units were censored, and so do the data. Give only one of the two."
        )
    withdrawn, r = np.asarray(rule.withdrawn, int), int(np.asarray(rule.r))
    if len(failures) > (most := rule.n - withdrawn[-1] if np.any(rule.earliest) else r):
        raise InputError(
            f"The removals do not add up: they allow {most} failures, but the data hold {len(failures)}."
        )
    # The other members of a unit that has failed leave with it.
    leaving = rule.members * (np.diff(made.astype(int))[:seen] + 1) - 1
    sample = _sample(failures[:seen], np.repeat(failures[:seen], leaving), stop, rule.members * survivors)
    # Later failures are the survivors' own only if no more of them are withdrawn.
    return sample.replace(members=rule.members), later if seen >= r else later[:1]


def _by_rule(data: Lifetimes, scheme: RuleScheme) -> tuple[Sample, np.ndarray]:
    failures, subject = np.sort(data.failures), f"the {scheme.rule} scheme"
    found = observing.events(padding.scheme(scheme), padding.data(failures, np.inf))
    (test, withdrawn, *_), fault = jax.device_get(found)
    last = np.flatnonzero(np.append(True, (test.failed | test.rang)[1:]))[-1]
    if fault == Status.TOO_MANY_ALARMS:
        raise InputError(
            f"The alarm of {subject} rings again at time {test.time[last]:g}, but it was defined with "
            f"alarms={scheme.rule.alarms}. Give define_scheme a larger number."
        )
    if fault:
        raise InputError(
            f"At time {test.time[last]:g}, the rule of {subject} withdraws {withdrawn[last]:g} of the "
            f"{test.at_risk[last]} units on test. That must be a whole number, from none to all."
        )
    if (stop := test.time[-1]) == np.inf:
        raise InputError(
            f"Under {subject}, the test waits for failure {len(failures) + 1}, but the data hold only {len(failures)}."
        )
    seen, later = np.split(failures, [test.failures[-1]])
    earlier = np.repeat(test.time, np.where(test.time < stop, withdrawn, 0).astype(int))
    survivors, listed = int(withdrawn.sum()) - len(earlier), np.sort(data.censored)
    # The data may list the units that the rule withdraws, to the digits that were written down.
    early = listed[listed < stop * (1 - _WRITTEN)]
    if len(early) and not (len(early) == len(earlier) and np.allclose(early, earlier, _WRITTEN, 0)):
        raise InputError(
            f"The data have units censored before the stop at {stop:g}, and they are not those that {subject} "
            "withdraws. Give the failure times alone, or leave out the scheme."
        )
    if len(later) + len(listed) - len(early) > survivors:
        raise InputError(
            f"The units do not add up: {subject} leaves {survivors} at its stop at {stop:g}, but the data hold "
            f"{len(later) + len(listed) - len(early)} that outlast it. Give n, and leave out those withdrawn."
        )
    return _sample(seen, earlier, stop, survivors), later[later <= listed[len(early) :].min(initial=np.inf)]


def to_simulate(
    observed: Observed, methods: Sequence[Method], bootstrap: Any, level: float
) -> dict[str, Any]:
    """The fields of a case for methods that may simulate the test."""
    draws = choices.bootstrap(bootstrap, level) if any(method.bootstrap for method in methods) else 0
    if not (observed.scheme and observed.followed and (draws or any(m.own and not m.numpy for m in methods))):
        return {}
    choices.check_bootstrap_work(draws, observed.scheme.n)
    return {"scheme": padding.scheme(observed.scheme, least=padding.ROWS), "bootstrap": draws}


def for_methods(sample: Sample, methods: Sequence[Method]) -> Sample:
    """A user's method may count on what a sweep gives it: the last group is the stop's, and records are not padded."""
    if sample.mixture or not any(method.own and not method.numpy for method in methods):
        return sample
    if isinstance(sample, Records):
        return sample.replace(times=sample.times[sample.counts > 0], counts=sample.counts[sample.counts > 0])
    groups = np.argmax(sample.censored_at) + 1
    return sample.replace(censored_at=sample.censored_at[:groups], survivors=sample.survivors[:groups])


def _sample(failures: np.ndarray, censored: np.ndarray, stop: float, survivors: int) -> Sample:
    groups, sizes = np.unique(np.append(censored, stop), return_counts=True)
    sizes[-1] += survivors - 1
    times, counts = np.unique(failures, return_counts=True)
    rows = [(times, stop), (counts, 0), (groups, stop), (sizes, 0)]
    return Sample(*(padding.data(*own) for own in rows))  # type: ignore[arg-type]
