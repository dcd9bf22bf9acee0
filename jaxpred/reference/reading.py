"""A file of predictions, read and checked a chunk at a time."""

import math
import re
import unicodedata
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxpred.errors import InputError
from jaxpred.io.decoding.sheets import shown
from jaxpred.reference.dialects import FIGURES, KEYS, Dialect
from jaxpred.reference.folder import Folder

MAX_SERIES = 100
CHUNK_ROWS = 2**17

ROW = np.dtype([("position", "i8"), ("series", "i2"), ("step", "i2"), ("figures", "f8", 3)])
"""The step is its place among the study's. The figures are the value and the two limits."""

_BLANKS = ["", "NA", "NaN", "nan", "#N/A"]
_NO_NUMBER = re.compile(r"|-?nan|na|n/a|<na>|null|none|missing|\.|#n/?[av]|#[a-z/0]+[!?]|err:\d+")
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf(inity)?)")
_MARKS = {".": str.maketrans("\u2212", "-"), ",": str.maketrans("\u2212,.", "-.,")}


class Series(NamedTuple):
    """The rows that share a method, a prior and the position of a level."""

    method: str
    prior: str
    level: int | None


class Reader:
    """Iterating gives arrays of `ROW`, and fills in `kinds`, whose order is that of the rows' `series`."""

    def __init__(self, dialect: Dialect, folder: Folder) -> None:
        self.dialect, self.folder = dialect, folder
        self.kinds: dict[Series, set[str]] = {}

    def __iter__(self) -> Iterator[np.ndarray]:
        for chunk in self._chunks():
            if len(table := self._table(chunk)):
                rows = np.empty(len(table), ROW)
                rows["position"] = self._positions(table)
                rows["step"], rows["series"] = self._steps(table), self._series(table)
                rows["figures"] = table[list(FIGURES)]
                yield rows
        if not self.kinds:
            raise InputError(f"{self.dialect.path} has no rows under its header.")

    def _chunks(self) -> Iterator[pd.DataFrame]:
        dialect, places = self.dialect, self.dialect.places
        texts = [places[name] for name in ("method", "prior") if name in places]
        options: dict[str, Any] = {
            "sep": dialect.separator,
            "decimal": dialect.decimal,
            "names": range(dialect.width + 1),  # the spare one shows a row that is too long
            "index_col": False,
            "dtype": dict.fromkeys(texts, "category"),
            "keep_default_na": False,
            "na_values": {i: [""] if i in texts else _BLANKS for i in range(dialect.width + 1)},
            "skip_blank_lines": False,  # so that the index counts rows as `Dialect.rows` does
            "skipinitialspace": True,
            "low_memory": False,
        }
        try:
            with dialect.body() as file, pd.read_csv(file, chunksize=CHUNK_ROWS, **options) as chunks:
                while True:
                    with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
                        chunk = next(chunks, None)
                    if chunk is None:
                        return
                    if chunk[dialect.width].notna().any():
                        raise pd.errors.ParserError
                    yield chunk
        except (pd.errors.ParserError, pd.errors.ParserWarning):
            raise self._unsplit() from None

    def _unsplit(self) -> InputError:
        path, width = self.dialect.path, self.dialect.width
        for line, row in self.dialect.rows():
            if len(row) > width + 1 or any(row[width:]):
                return InputError(
                    f"Line {line} of {path} has {len(row)} cells, and the header has {width}. "
                    f"Put quotes around any text or number that holds a {self.dialect.separator!r}."
                )
        ((line, _),) = deque(self.dialect.rows(), 1)
        return InputError(f"Line {line} of {path}: a quote is opened and not closed.")

    def _table(self, chunk: pd.DataFrame) -> pd.DataFrame:
        """Every column by name, without the blank rows and the headers that appending repeats."""
        places = self.dialect.places
        if chunk[places["cell"]].dtype.kind == "O":
            chunk = chunk[chunk[places["cell"]].astype(str).str.strip().str.lower() != "cell"]
        table = pd.DataFrame(index=chunk.index)
        for name in (*KEYS, *FIGURES, "level"):
            table[name] = self._numbers(name, chunk[places[name]]) if name in places else np.nan
        blank = table.isna().all(axis="columns")
        for name in ("method", "prior"):
            table[name] = (
                _stripped(chunk[places[name]]) if name in places else _stripped(table["cell"] * np.nan)
            )
        return table[~(blank & (table["method"] == ""))]

    def _numbers(self, name: str, column: pd.Series) -> np.ndarray:
        if column.dtype.kind in "iuf":
            return column.to_numpy(float)
        codes, cells = column.factorize()
        values, decimal = np.full(len(cells) + 1, np.nan), self.dialect.decimal
        for code, cell in enumerate(map(str, cells)):
            text = cell.strip().strip("\x1a\ufeff").lower()
            if _NUMBER.fullmatch(number := text.translate(_MARKS[decimal])):
                values[code] = float(number)
            elif not _NO_NUMBER.fullmatch(text):
                remedy = "Write NA where there is no figure." if name in FIGURES else "Correct it."
                if re.fullmatch(r"[-+\d.,e' ]*\d", text):
                    remedy = (
                        f"Write every number with {decimal!r} as its decimal mark, and do not group digits."
                    )
                row = column.index[codes == code][0]
                raise self.dialect.fault(row, f"the {name} is {shown(cell)}, which is not a number. {remedy}")
        return values[codes]

    def _refuse(self, column: pd.Series, wrong: Any, reason: Callable[[Any], str]) -> None:
        if wrong.any():
            row = column.index[wrong][0]
            raise self.dialect.fault(row, reason(column[row]))

    def _positions(self, table: pd.DataFrame) -> np.ndarray:
        def counted(name: str, count: int) -> np.ndarray:
            def reason(value: float) -> str:
                hint = " They count from 0, not from 1." * bool(value == count)
                return f"{_absent(name, value)} The {name}s in {self.folder.path} are 0 to {count - 1}.{hint}"

            values = table[name].to_numpy()
            self._refuse(
                table[name], ~((values >= 0) & (values < count) & (values == np.floor(values))), reason
            )
            return values.astype(np.int64)

        count = self.folder.count
        return counted("cell", len(self.folder.cells)) * count + counted("replication", count)

    def _steps(self, table: pd.DataFrame) -> np.ndarray:
        steps = self.folder.score_tables[0].keys
        places = pd.Index(steps, dtype=float).get_indexer(pd.Index(table["step"]))
        known = f"The study's steps are {', '.join(map(str, steps[:20]))}{' and more' * (len(steps) > 20)}"
        self._refuse(
            table["step"],
            places < 0,
            lambda step: f"{_absent('step', step)} {known}. Step 1 is the first failure to come.",
        )
        return places

    def _levels(self, table: pd.DataFrame, limits: np.ndarray) -> np.ndarray:
        """The position of each row's level, or -1 where it has none or the study lists none."""
        levels, given = np.atleast_1d(self.folder.identity["level"]), table["level"].to_numpy()
        places = np.full(len(table), -1)
        for place, level in enumerate(levels):
            places[np.abs(given - level) < 1e-9] = place
        self._refuse(
            table["level"],
            limits & (places < 0) & (~np.isnan(given) | (len(levels) > 1)),
            lambda level: (
                f"{_absent('level', level)} An interval needs one of the study's levels, "
                f"{', '.join(map(str, levels))}, in a column level."
            ),
        )
        if len(levels) > 1:
            return places
        return np.full(len(table), 0 if self.folder.levels else -1)

    def _series(self, table: pd.DataFrame) -> np.ndarray:
        values = table["value"].notna().to_numpy()
        limits = (table["lower"].notna() | table["upper"].notna()).to_numpy()
        self._refuse(table["method"], table["method"] == "", lambda _: "the method has no name. Give it one.")
        keys = table[["method", "prior"]].assign(level=self._levels(table, limits))
        ours = {column.method for score_table in self.folder.score_tables for column in score_table.columns}
        numbers = np.empty(len(table), int)
        groups: Any = keys.groupby(list(keys), observed=True, sort=False).indices
        for (method, prior, level), rows in groups.items():
            series = Series(method, prior, None if level < 0 else int(level))
            kinds = self.kinds.setdefault(series, set())
            kinds |= {kind for kind, given in (("point", values), ("interval", limits)) if given[rows].any()}
            numbers[rows] = list(self.kinds).index(series)
            if method in ours:
                reason = f"the study has a method {method} too. Give yours another name, such as my_{method}."
                raise self.dialect.fault(table.index[rows[0]], reason)
            if len(self.kinds) > MAX_SERIES:
                reason = f"a file holds at most {MAX_SERIES} methods, each counted for every prior and level."
                raise self.dialect.fault(table.index[rows[0]], f"{reason} {shown(method)} is one more.")
        return numbers


def _stripped(column: pd.Series) -> pd.Categorical:
    """Text without its padding. R writes NA where there is none."""
    codes, cells = column.factorize()
    texts = [unicodedata.normalize("NFC", str(cell).strip()) for cell in cells]
    names, places = np.unique(["" if text == "NA" else text for text in [*texts, ""]], return_inverse=True)
    return pd.Categorical.from_codes(places[codes], pd.Index(names.tolist()))


def _absent(name: str, value: float) -> str:
    return f"the {name} is missing." if math.isnan(value) else f"there is no {name} {value:.15g}."
