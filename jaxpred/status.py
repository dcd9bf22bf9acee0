"""What became of a result. Batched code cannot raise, so each lane reports one of these."""

from enum import IntEnum


class Status(IntEnum):
    """What became of a result. Kernels give its integer, and tables its name in lower case.

    Statuses are ordered by gravity, so that the larger of two is the one to report. Below `NOT_CONVERGED`
    there is a figure, perhaps with a caveat. From there on it is NaN.

    Examples:
        >>> sample = k.type1(n=5, T=0.5).observe([1, 2, 3, 4, 5])
        >>> status = jaxpred.Status(int(k.mle(k.Exponential, sample).status))
        >>> status, status < jaxpred.Status.NOT_CONVERGED
        (<Status.NO_FAILURES: 22>, False)
    """

    OK = 0
    ONE_SIDED = 2
    BOUNDARY = 4
    CAPPED = 6
    SAMPLES_DROPPED = 7
    INEXACT = 8
    NOT_CONVERGED = 12
    NOT_A_NUMBER = 13
    OVERFLOW = 14
    NOT_COVERED = 15
    UNDEFINED = 16
    REVERSED = 17
    IMPROPER_POSTERIOR = 18
    WRONG_SHAPE = 19
    NO_MLE = 20
    RAISED = 21
    NO_FAILURES = 22
    MISSING = 23
    NO_SUCH_STEP = 24
    DOUBLED = 25
    INVALID_INPUT = 26
    INVALID_WITHDRAWAL = 27
    TOO_MANY_ALARMS = 28

    @property
    def label(self) -> str:
        """The name that tables show."""
        return self.name.lower()

    @property
    def failed(self) -> bool:
        return self >= Status.NOT_CONVERGED

    @property
    def meaning(self) -> str:
        return _MEANINGS[self]


_MEANINGS = {
    Status.OK: "the figure is as accurate as documented",
    Status.ONE_SIDED: "the density or the likelihood stays high toward one end, so the interval reaches that end",
    Status.BOUNDARY: "the likelihood is highest for a failure right at the stop",
    Status.CAPPED: "the mean is infinite or not known to be finite, so values are capped at the 0.999 quantile",
    Status.SAMPLES_DROPPED: "some of the bootstrap samples gave no estimate, and the figure rests on the others",
    Status.INEXACT: "the quadrature or bootstrap is too coarse to confirm the accuracy, or a higher likelihood may "
    "lie beyond what can be computed, so the figure is rough",
    Status.NOT_CONVERGED: "the solver did not converge",
    Status.OVERFLOW: "the figure lies beyond the range of floating point; a more informative prior may help",
    Status.NOT_COVERED: "Bayesian methods for the Pareto need a failure. For the shifted exponential they take no lower "
    "records, and need every censoring time to be at or after the first failure, or after the prior's b",
    Status.UNDEFINED: "the figure does not exist for this model and these data",
    Status.IMPROPER_POSTERIOR: "the posterior is improper; it needs a proper prior, though more failures or the "
    "matching prior may do",
    Status.NO_MLE: "the likelihood has no single finite maximum, as it rises along a ridge for as far as it can be "
    "computed, or the data cannot tell the parameters apart, or no unit outlasted the first failure; "
    "use a family with fewer parameters, or a Bayesian method with a proper prior",
    Status.NO_FAILURES: "no failure was seen; only a Bayesian method with a proper prior can answer, "
    "or for a bound on a reliability, a quantile or a rate, fit's likelihood_ratio",
    Status.NO_SUCH_STEP: "fewer units survive than the step asks for",
    Status.NOT_A_NUMBER: "your method gave NaN",
    Status.REVERSED: "your method gave a lower limit above the upper one",
    Status.WRONG_SHAPE: "your method gave something other than the numbers that its kind calls for",
    Status.RAISED: "your method raised an exception",
    Status.MISSING: "the file of predictions has no row for it",
    Status.DOUBLED: "the file of predictions has several rows for it",
    Status.INVALID_INPUT: "a time, a setting, the prior or the level is outside its range",
    Status.INVALID_WITHDRAWAL: "the scheme's rule withdrew a negative or a fractional number of units, or more than "
    "were on test",
    Status.TOO_MANY_ALARMS: "the scheme's alarm rang more often than it may; give define_scheme a larger `alarms`",
}

FAULTS = (Status.NOT_A_NUMBER, Status.REVERSED, Status.WRONG_SHAPE, Status.RAISED)
"""What can go wrong in a user's own method."""

BROKEN_RULES = (Status.INVALID_WITHDRAWAL, Status.TOO_MANY_ALARMS)
"""And in a user's own scheme."""
