"""Wide tables as LaTeX."""

from collections.abc import Iterator, Sequence

from jaxpred.reports import paging
from jaxpred.reports.latex_text import text
from jaxpred.reports.rounding import RARE, UNSETTLED, Rounded
from jaxpred.reports.wide import Wide

_NOTES = 1500  # letters, beyond which notes go before a table and not under it
_FLOATS = 10  # LaTeX can keep only so many waiting
_MARKS = {"": "", UNSETTLED: r"\rlap{$^\dagger$}", RARE: r"\rlap{$^\ddagger$}"}


def _stack(lines: Sequence[str], position: str, align: str) -> str:
    if len(lines) < 2:
        return text("".join(lines))
    body = r"\\".join(map(text, lines))
    return rf"\begin{{tabular}}[{position}]{{@{{}}{align}@{{}}}}{body}\end{{tabular}}"


def _figure(figure: Rounded, room: str) -> str:
    value = figure.value.replace("inf", r"\infty") + rf"\times10^{{{figure.power}}}" * bool(figure.power)
    return (f"${value}$" if value else "--") + _MARKS[figure.mark] + rf"\phantom{{{room}}}" * bool(room)


def _shared_headings(table: Wide) -> Iterator[str]:
    cells, rules, first = [""] * len(table.keys), "", len(table.keys) + 1
    for series, columns in table.spans:
        last = first + len(columns) - 1
        at_edge = last == len(table.keys) + len(table.columns)
        heading = _stack(paging.series_lines(series, columns), "b", "c")
        cells.append(rf"\multicolumn{{{len(columns)}}}{{c{'@{}' * at_edge}}}{{{heading}}}")
        rules += rf"\cmidrule({'l' if at_edge else 'lr'}){{{first}-{last}}}" * bool(series)
        first = last + 1
    if rules:
        yield " & ".join(cells) + r" \\"
        yield rules


def _tabular(table: Wide) -> Iterator[str]:
    yield rf"\begin{{tabular}}{{@{{}}{'l' * len(table.keys)}{'r' * len(table.columns)}@{{}}}}"
    yield r"\toprule"
    yield from _shared_headings(table)
    headings = [_stack(paging.key_lines(name), "b", "l") for name in table.keys]
    headings += [_stack(paging.heading_lines(own), "b", "r") for own in table.columns]
    yield " & ".join(headings) + r" \\"
    for place, row in enumerate(table.padded):
        if table.begins_group(place):
            yield r"\addlinespace[4pt]" if place else r"\midrule"
        side = [_stack(paging.key_lines(own), "t", "l") for own in table.side(place)]
        yield " & ".join([*side, *(_figure(*own) for own in row)]) + r" \\"
    yield r"\bottomrule"
    yield r"\end{tabular}\par\smallskip"


def document(title: str, notes: Sequence[str], tables: Sequence[Wide]) -> str:
    """Each table has the study's `notes` before its own, so that it can stand alone."""
    lines, floats = [r"% Needs \usepackage{booktabs}."], 0
    for table in tables:
        table = table._replace(notes=[*notes, *table.notes])
        if len(" ".join(table.notes)) > _NOTES:
            lines += ["", text(" ".join(table.notes))]
            table = table._replace(notes=[])
        caption = f"{title}: " * bool(title) + table.title
        font, pages, _ = paging.lay_out(table, caption + table.remarks)
        for number, pieces in enumerate(pages):
            shown = table._replace(columns=[column for piece in pieces for column in piece.columns])
            if number:
                shown = shown._replace(notes=["The notes are with the first part of the table."])
            lines += [
                "",
                r"\begin{table}[htbp]" + r"\addtocounter{table}{-1}" * bool(number),
                rf"\caption{{{text(caption + ', continued' * bool(number))}.}}\smallskip",
                rf"\centering{font.command}\setlength{{\tabcolsep}}{{{font.padding}pt}}",
                *(line for piece in pieces for line in _tabular(piece)),
                rf"\raggedright{paging.NORMAL.command}{{}}{text(shown.remarks)}",
                r"\end{table}",
            ]
            floats += 1
            lines += [r"\clearpage"] * (floats % _FLOATS == 0)
    return "\n".join(lines) + "\n"
