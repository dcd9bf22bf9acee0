"""MkDocs hooks. Pages link to files by their paths in the repository, and these make that work on the site too."""

import dataclasses
import inspect
import json
import pkgutil
import posixpath
import re
from pathlib import Path

from mkdocs.structure.files import File, InclusionLevel

ROOT = Path(__file__).parents[1]
OUTSIDE = {"README.md": "index.md", "CONTRIBUTING.md": "CONTRIBUTING.md"}
"""The pages that lie outside docs/, and their places on the site."""

IMAGES = (".png", ".svg", ".jpg")

# Code is matched too, so that nothing in it is taken for a link.
LINK = re.compile(r"^```.*?^```$|`[^`\n]*`|\]\((?!\w+:)(?P<path>[^)#\s]+)", re.MULTILINE | re.DOTALL)
ENTRY = re.compile(r"^::: (\S+)$(?!\n +options)", re.MULTILINE)


def place(path):
    """Where a file of the repository is on the site."""
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    return OUTSIDE.get(path, f"files/{path}" if path.endswith(IMAGES) else f"files/{path}.md")


def markdown(path):
    """A page, a folder, a notebook or a text file, as a page."""
    own = ROOT / path
    if own.is_dir():
        names = sorted(entry.name for entry in own.iterdir() if not entry.name.startswith((".", "__")))
        return f"# {path}\n\n" + "".join(f"- [{name}]({own.name}/{name})\n" for name in names)
    text = own.read_text(encoding="utf-8")
    if own.suffix == ".ipynb":
        cells = [(cell["cell_type"], "".join(cell["source"])) for cell in json.loads(text)["cells"]]
        parts = [f"```python\n{cell}\n```" if kind == "code" else cell for kind, cell in cells]
        return "\n\n".join([*parts, f"To run this notebook, open `{path}` in a clone."])
    return text if own.suffix == ".md" else f"# {path}\n\n```{own.suffix[1:].lower()}\n{text}\n```"


def on_files(files, config):
    """Add what pages link to outside docs/, and point each link at its file's place on the site."""
    pending = [*OUTSIDE, *(f"docs/{file.src_uri}" for file in files.documentation_pages())]
    seen = set(pending)

    def moved(link, path):
        if link["path"] is None:
            return link[0]
        target = posixpath.normpath(posixpath.join(posixpath.dirname(path), link["path"]))
        # A link to nothing is left for MkDocs to report.
        if target not in seen and not target.startswith(("docs/", "..", "/")) and (ROOT / target).exists():
            seen.add(target)
            pending.append(target)
        return "](" + posixpath.relpath(place(target), posixpath.dirname(place(path)) or ".")

    for path in pending:
        if path.endswith(IMAGES):
            files.append(File.generated(config, place(path), abs_src_path=str(ROOT / path)))
            continue
        text = LINK.sub(lambda link, path=path: moved(link, path), markdown(path))
        if path.startswith("docs/"):
            files.get_file_from_path(place(path)).content_string = text
        else:
            inclusion = InclusionLevel.INCLUDED if path in OUTSIDE else InclusionLevel.NOT_IN_NAV
            files.append(File.generated(config, place(path), content=text, inclusion=inclusion))
    return files


def entry(match):
    """A class shows the members in its own `__public__`, and its constructor if that is public, as `help()` does."""
    kind = pkgutil.resolve_name(match[1])
    if not (inspect.isclass(kind) and (hasattr(kind, "__public__") or issubclass(kind, tuple))):
        return match[0]
    # Fields are described in the class's docstring.
    fields = {field.name for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    members = [name for name in vars(kind).get("__public__", ()) if name not in fields] or False
    options = {"members": members, "inherited_members": members}
    if arguments := inspect.signature(kind).parameters.values():
        bare = inspect.Signature([own.replace(annotation=own.empty) for own in arguments])
        options |= {"heading": f"{kind.__name__}{bare}", "toc_label": kind.__name__}
    return f"{match[0]}\n    options: {json.dumps(options)}"


def on_page_markdown(text, **_):
    return ENTRY.sub(entry, text)
