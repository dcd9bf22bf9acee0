"""`--with`: a user's file of families, schemes and methods."""

import runpy
import sys
import traceback
from pathlib import Path
from typing import Any

from jaxpred.cli.printing import note
from jaxpred.errors import InputError


def load(file: Path) -> None:
    if not file.is_file():
        raise InputError(f"There is no file {file} to run. --with takes the path of a Python file.")
    import jax

    from jaxpred.families import FAMILIES
    from jaxpred.prediction.methods import ESTIMATORS, PREDICTORS
    from jaxpred.runtime.placing import preferring_cpu
    from jaxpred.specs import models, own_schemes
    from jaxpred.specs.own_families import DEFINED

    tables: list[dict[str, Any]] = [DEFINED, own_schemes.DEFINED, PREDICTORS, ESTIMATORS]
    before = [dict(table) for table in tables]
    sys.path.insert(0, str(file.resolve().parent))  # as for a script, so that it can import its neighbours
    try:
        # Arrays that it makes are then float64. No module has this name, so workers get its functions whole.
        with preferring_cpu(), jax.enable_x64(True):
            runpy.run_path(str(file), run_name="__jaxpred_with__")
    except (Exception, SystemExit) as error:
        frames = [own for own in traceback.extract_tb(error.__traceback__) if own.filename == str(file)]
        where = f", line {frames[-1].lineno}" if frames else ""
        raise InputError(
            f"{file}{where}: {''.join(traceback.format_exception_only(error)).strip()}"
        ) from error
    if before == tables:
        note(
            f"{file} defines no family and no method, nor a scheme. Call jaxpred.define_family, define_method or "
            "define_scheme in it."
        )
    FAMILIES.update(models.own_names())  # so that rank and the plots take them too
