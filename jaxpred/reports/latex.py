"""Wide tables as LaTeX. Users' text stays text."""

import unicodedata
from collections.abc import Iterator, Sequence

from jaxpred.reports import paging
from jaxpred.reports.rounding import FOOTNOTE, MARK, Rounded
from jaxpred.reports.wide import Entry, Wide

_NOTES = 1200  # letters, beyond which notes go before the tables and not under each
_FLOATS = 10  # LaTeX can keep only so many waiting

_GREEK = {
    "SMALL": "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi chi psi omega",
    "CAPITAL": "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega",
}
_ESCAPES = str.maketrans(
    {mark: "\\" + mark for mark in "&%$#_{}"}
    | {
        unicodedata.lookup(f"GREEK {case} LETTER {name.lower().replace('lambda', 'lamda')}"): f"$\\{name}$"
        for case, names in _GREEK.items()
        for name in names.split()
    }
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "\N{LESS-THAN OR EQUAL TO}": r"$\le$",
        "\N{GREATER-THAN OR EQUAL TO}": r"$\ge$",
        MARK: r"\dag{}",
        # After \\ or a rule, these would begin an option.
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
    }
)


def text(words: str) -> str:
    return " ".join(words.split()).translate(_ESCAPES)


def _stack(lines: Sequence[str], position: str, align: str) -> str:
    if len(lines) == 1:
        return text(lines[0])
    body = r"\\".join(map(text, lines))
    return rf"\begin{{tabular}}[{position}]{{@{{}}{align}@{{}}}}{body}\end{{tabular}}"


def _figure(figure: Rounded, around: str = "{}") -> str:
    lead = rf"\phantom{{${figure.lead}$}}" * bool(figure.lead)
    if not figure.value:
        return lead + around.format("--")
    value = figure.value.replace("inf", r"\infty") + f"_{{{figure.error}}}" * bool(figure.error)
    power = rf"{{\times}}10^{{{figure.power}}}" * bool(figure.power)
    return lead + around.format(f"${value}{power}" + r"{}^{\dagger}" * figure.marked + "$")


def _entries(row: Sequence[Entry], stacked: bool) -> list[list[str]]:
    """The cells of each line of a row."""
    firsts = [_figure(entry[0]) for entry in row]
    seconds = [_figure(second, "({})") for entry in row for second in entry[1:]]
    if not seconds:
        return [firsts]
    return (
        [firsts, seconds]
        if stacked
        else [[own for pair in zip(firsts, seconds, strict=True) for own in pair]]
    )


def _tabular(table: Wide, form: paging.Form) -> Iterator[str]:
    split = table.paired and not form.stacked
    columns = "l" * len(table.keys) + (r"l@{\,}l" if split else "l") * len(table.series)
    headings = [_stack(form.heading(names), "b", "c" if split else "l") for names in table.series]
    if split:
        headings = [rf"\multicolumn{{2}}{{c}}{{{heading}}}" for heading in headings]
    yield rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}"
    yield r"\toprule"
    yield " & ".join([*(_stack(paging.key_lines(name), "b", "l") for name in table.keys), *headings]) + r" \\"
    for place, (_, row) in enumerate(table.rows):
        if table.begins_group(place):
            yield r"\addlinespace[4pt]" if place else r"\midrule"
        side = [_stack(paging.key_lines(own), "t", "l") for own in table.side(place)]
        for line in _entries(row, form.stacked):
            yield " & ".join([*side, *line]) + r" \\"
            side = [""] * len(side)
    yield r"\bottomrule"
    yield r"\end{tabular}\par\smallskip"


def document(title: str, notes: Sequence[str], tables: Sequence[Wide]) -> str:
    lines, floats = [r"% Needs \usepackage{booktabs}."], 0
    if len(" ".join(notes)) > _NOTES:
        lines += ["", text(" ".join(notes))]
        notes = []
    for table in tables:
        remarks = " ".join([table.meaning, *notes])
        form, pages, _ = paging.lay_out(table, f"{title} {remarks} {FOOTNOTE * table.marked}")
        for number, pieces in enumerate(pages):
            marked = any(piece.marked for piece in pieces)
            caption = f"{title}: {table.title}" + ", continued" * bool(number) + "."
            lines += [
                "",
                r"\begin{table}[htbp]",
                rf"\centering{form.font.command}\setlength{{\tabcolsep}}{{{form.font.padding}pt}}",
                rf"\caption{{{text(caption)}}}\smallskip",
                *(line for piece in pieces for line in _tabular(piece, form)),
                rf"\raggedright{paging.NORMAL.command}{{}}{text(' '.join([remarks, *[FOOTNOTE] * marked]))}",
                r"\end{table}",
            ]
            floats += 1
            lines += [r"\clearpage"] * (floats % _FLOATS == 0)
    return "\n".join(lines) + "\n"
