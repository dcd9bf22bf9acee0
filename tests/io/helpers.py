import io

from jaxpred import read


def seen(data, **options):
    """The units of a text, a workbook or a table, as 5, 5+ or 5-10, and with 2> before an entry at age 2."""
    opened = {str: io.StringIO, bytes: io.BytesIO}.get(type(data))
    found = read(opened(data) if opened else data, **options)
    lower = found.times if found.last_working is None else found.last_working
    entry = 0 * found.times if found.entry is None else found.entry
    return " ".join(
        f"{e:.10g}>" * bool(e) + f"{a:.10g}-" * bool(a < t) + f"{t:.10g}" + "+" * (not f)
        for e, a, t, f in zip(entry, lower, found.times, found.failed, strict=True)
    )
