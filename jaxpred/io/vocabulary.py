"""The words that people use for the columns of life data, and for a unit's status."""

import re
from enum import Enum, auto


def _words(text: str) -> frozenset[str]:
    return frozenset(word.strip() for word in text.split(","))


FAILED_WORDS = _words(
    "f, fail, fails, failed, failure, event, exact, uncensored, not censored, dead, died, death, broken"
)
CENSORED_WORDS = _words(
    "s, c, rc, +, cens, censor, censored, right, right censored, susp, suspend, suspended, suspension, survived, "
    "survivor, surviving, alive, running, working, withdrawn, removed, unfailed, not failed, runout, run out, "
    "no failure, still running"
)
LEFT_WORDS, INTERVAL_WORDS = (
    _words("l, lc, left, left censored"),
    _words("i, ic, interval, interval censored"),
)
FLAG_WORDS = {**dict.fromkeys(["true", "yes", "y"], "1"), **dict.fromkeys(["false", "no", "n"], "0")}
MISSING_WORDS = _words("na, n a, nan, null, none, missing, inf, infinity")
NO_VALUE = _words("NA, NaN, nan")  # as programs pad a short column
_NO_END = _words(", *, -, ., na, n/a, nan, nat, null, none, inf, +inf, -inf, infinity, \u221e")
SUMMARY_WORDS = _words(
    "total, totals, grand total, sum, mean, average, avg, median, std, std dev, stdev, standard deviation, mttf, mtbf"
)
SURVIVAL = re.compile(
    r"\b(censored|suspended|survived|running|unfailed|no failure|not fail)"
)  # within a remark
# These name the times, but as often a covariate or a number of units.
VAGUE_TIME = re.compile(r"age|(.* )?(year|month|day)|((n|no|number)( of)? )?(failed|failures|deaths|events)")
AGE = re.compile(r"(?!fail|end|exit|death|final|event)(\w+ )?age( (in )?(years|yrs)| at diagnosis)?|year")
THE_TIME = re.compile(r"\b(t|times?|durations?|life|lifetimes?|ttf)\b")
# Any other word, as in "cure time" or "pump age", can make a name that of a covariate.
_PLAIN_TIME = _words(
    "t, x, time, times, duration, durations, life, lifetime, lifetimes, ttf, hour, hours, hr, hrs, h, days, weeks, "
    "months, years, minutes, min, seconds, s, cycles, miles, mileage, km, zeit, stunden, temps, tiempo, tempo, "
    "fail, failed, failure, survival, event, death, end, state, test, service, operating, run, running, observed, "
    "elapsed, total, fatigue, follow, up, data, number, no, to, of, on, in, at"
)
# Words within names that are not known as a whole.
LIFE = re.compile(
    r"surviv|\b(fu|surv|s|life|fail|run|event|obs)time|\b(follow ?up|lifespan|endurance|tte|nf|lebensdauer)\b"
)
COUNT_NAME = re.compile(
    r"^(n|num|nb) |^n(obs|rows|units|items)$|\b((?<!blood )(?<!cell )counts?|cnt|qty|multiplicity|repeats|reps|pcs"
    r"|pieces|(group|lot|batch) size|st(ü|ue)ck\w*|menge|anzahl|nombre|cantidad|(row|case|group) freq\w*)\b"
)
# Over zeros and ones these name a status, and over larger numbers perhaps how many units failed.
FAILURE_COUNT_NAME = re.compile(
    r"((n|no|nb|num|number|count|qty|quantity|total|new|units)( of)? ?)?"
    r"(fail(s|ed|ures?)?|events?|deaths?|dead|died|broken|observed|returns|returned|ausf(ä|ae)lle|[df])"
    r"( units| count| qty)?"
)
AT_RISK = re.compile(r"\b(n|at) ?risk\b")
SAMPLED = re.compile(r"\b(n?inspected|n?tested|examined|checked|sampled|trials|sample size)\b")
PASSED = re.compile(r"(n |no |number )?(pass|passed|ok|good|intact|(not |un)(cracked|broken)|not failed)")
LAST_INSPECTION = re.compile(r"(last|previous|prior) (inspect|readout|good|ok\b)")
REMAINING = re.compile(r"(n |no |number |units )?(remaining|surviving|still .*)")
FOUND = re.compile(r"fail|crack|defect|dead|died|broke|reject|^[rkyd]$")  # what an inspection counts
COVARIATE = re.compile(
    r"\b(sex|gender|race|temp|temperature|celsius|kelvin|deg\w*|load|stress|strain|volts?|voltage|kv|current|power"
    r"|pressure|humidity|rh|speed|rpm|k?hz|torque|force|dose|ph|ecog|karno\w*|score|grade|stage|level|rank|order"
    r"|group|grp|arm|trt|treat|treatment|rx|lot|batch|site|inst|cent(er|re)|plant|line|machine|operator|shift|region"
    r"|supplier|vendor|model|type|class|code|mode|cause|material|design|position|block|strata|stratum|cluster|subset"
    r"|patient|subject|height|length|width|thickness|diameter|depth|bmi|cost|price|nodes|prior|rep|replicate)\b"
)
_CENSORING = re.compile(
    r"\b(is|right|r|n|num)?(cens(?!us)|susp(?!ect)|survive|survivor|surviving|withdr[ae]w|run ?out)"
    r"|\b(is)?(alive|living|running|working|removed|removals?|lost|unfailed|intact|in service|rc)\b"
    r"|\b(not|no|non) (fail(ed|ure)?|event|dead|observed)$"
)
_UNITS = _words("h, s, sec, min, d, c, k, v, kv, mpa, f s, pcs")

# The only names under which all tools read a 1 alike.
ONE_IS_FAILED = _words("event, status, failed, is failed, event observed")
ONE_IS_CENSORED = _words("censored, is censored, right censored")


class Role(Enum):
    """What a column's name says that it holds."""

    TIME = auto()
    FAILURES = auto()  # their times, their numbers, or a flag
    CENSORED = auto()  # likewise
    STATUS = auto()
    COUNT = auto()
    NUMBER = auto()  # a count, or a serial number
    SERIAL = auto()
    LEFT = auto()
    INTERVAL = auto()
    ENTRY = auto()
    TRUNCATION = auto()
    INSPECTION = auto()


_NAMES = {
    Role.TRUNCATION: r"(.* )?trun(c\w*|time|type)?( .*)?",
    Role.INSPECTION: r"(inspection|readout|read out) (times?|hours|days|cycles|age)"
    r"|(times?|hours|days|cycles|age) (at|of) (inspection|readout)|current status time",
    Role.LEFT: r".*\bleft cens.*",
    Role.INTERVAL: r".*\binterval cens.*|(time )?(left|lower|xl|from)( bound| limit| end ?point)?"
    r"( times?| hours| days| cycles)?|(hours|days|cycles) ?(l|lower|from)|last inspect.*"
    r"|interval (start|end)|(start|end) of interval",
    Role.ENTRY: r"((delayed|late) )?(entry|start|t ?start)( time| age)?|(age|time) at entry",
    Role.CENSORED: r"((is|n|no|number)( of)? )?(right )?(censored|suspended|suspensions?|survivors"
    r"|withdrawn|removed|removals|survived|unfailed|run ?outs?)( times?| data| units| at| hours)?"
    r"|(censoring|censor) times?|time to (suspension|censoring)|n censor|(still )?running",
    Role.FAILURES: r"((is|n|no|number)( of)? )?(failed|failures?|deaths|events)( times?| data| units| at| hours)?"
    r"|n event",
    Role.STATUS: r".*\b(status|indicator)\b.*|(?!.*\btime\b).*\bcens(or|ored|oring)?\b.*|state( f or s)?"
    r"|event( observed| type)?|observed|delta|flag|outcome|f (or )?s|fail|dead|death|died|e|c|d",
    Role.COUNT: r"((unit|item|part)s? )?(counts?|qty|quantity)( of \w+)?|freq|frequency"
    r"|(number|no|num|n) (of units|of items|in state)|anzahl",
    Role.NUMBER: r"n|number|num|units|weights?",
    Role.SERIAL: r"(.* )?(id|index|serial)|(serial|unit|item|sample|specimen|row|obs)( number| no)?|no|nr",
    Role.TIME: r"t|x|(.* )?(times?|durations?|hours?|hrs?|days?|weeks?|months?|years?|minutes?|seconds?|cycles|life"
    r"|lifetimes?|age|ttf|miles|mileage|km|zeit|stunden|temps|tiempo|tempo)( .*)?",
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _NAMES.items()}
_NUMBER_OF = re.compile(r"(number|no|num|n)( of)? \w+s")


def plain(text: str) -> str:
    """Text in lower case, with one space for each run of punctuation.

    >>> plain(" Right_Censored ")
    'right censored'
    """
    return " ".join(
        re.sub(r"[^\w+]|_", " ", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)).casefold().split()
    )


def bare_name(heading: str) -> str:
    """A heading without its unit. Brackets that hold a digit stay, since they may say what a code means."""
    return plain(re.sub(r"[(\[][^()\[\]\d]*[)\]]", " ", heading))


def role(heading: str) -> Role | None:
    name = bare_name(heading)[:200]
    known = next((role for role, pattern in _PATTERNS.items() if pattern.fullmatch(name)), None)
    # Last, since a number of cycles is a time.
    return known or (Role.NUMBER if heading == "#" or _NUMBER_OF.fullmatch(name) else None)


def is_plain_time(heading: str) -> bool:
    return _PLAIN_TIME.issuperset(bare_name(heading).split())


def says_censored(heading: str) -> bool:
    """Whether a name speaks of the units that did not fail.

    >>> says_censored("isCensored"), says_censored("not_censored")
    (True, False)
    """
    name = plain(heading)
    found = _CENSORING.search(name)
    return found is not None and not re.search(r"\b(not|non|un) (right )?$", name[: found.start()])


def other_censoring(text: str) -> str:
    """The kind of data that a cell names beyond doubt. A bare `left` may be a side."""
    found = re.fullmatch(r"(left|interval) ?cens\w*|((left|right) ?)?truncated", plain(text))
    return "" if not found else f"{found[1]}-censored" if found[1] else "truncated"


def is_open(cell: str | float) -> bool:
    """Whether a cell is blank, missing or infinite, as the end of an interval may be."""
    return str(cell).lower() in _NO_END


def is_unit(text: str) -> bool:
    """Whether a cell can stand in a row of units under a header."""
    return not bare_name(text) or role(text) is Role.TIME or plain(text) in _UNITS


def is_status_word(text: str) -> bool:
    word = plain(text)
    return word in FAILED_WORDS or word in CENSORED_WORDS or word in LEFT_WORDS | INTERVAL_WORDS
