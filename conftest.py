import os

import jax
import matplotlib
import pytest
from hypothesis import HealthCheck, settings

jax.config.update("jax_enable_x64", True)
matplotlib.use("agg")

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    """Compiling is most of what the tests cost, so all their processes share a cache, which starts empty."""
    folder = tmp_path_factory.getbasetemp()
    folder = (folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder) / "compiled"
    settings = {
        "jax_compilation_cache_dir": os.environ.get("JAX_COMPILATION_CACHE_DIR", str(folder)),
        "jax_compilation_cache_max_size": 2**32,  # which makes JAX lock its writes
    }
    with pytest.MonkeyPatch.context() as patch:
        for name, value in settings.items():
            jax.config.update(name, value)
            patch.setenv(name.upper(), str(value))
        patch.setenv("TF_CPP_MIN_LOG_LEVEL", "3")
        yield
