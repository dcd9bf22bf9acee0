"""The time for a replication of an exponential sweep, against Numba, NumPy and SciPy."""

from contextlib import ExitStack
from functools import partial

import jaxpred
from benchmarks import agreement, floor, parallel, timing, workloads
from benchmarks.exponential_peers import coefficients, layout, numba_kernel, numpy_blocks, scipy_loop
from benchmarks.rows import Row, duration, speedup

WORKLOAD = "exponential"
NEEDED = floor.Counts(draws=layout.R + layout.STEPS)


def run(quick: bool) -> list[Row]:
    study = workloads.study(WORKLOAD)
    count = study["replications"] // (10 if quick else 2)
    study["replications"] = count
    table = coefficients.table()
    # The slower peers get fewer replications, so that all the turns are of a similar length.
    entries = {
        "Numba": (partial(numba_kernel.simulate, table), parallel.threads, count, 2),
        "blocked NumPy": (partial(numpy_blocks.simulate, table), parallel.processes, count // 4, 4),
        "a SciPy loop": (scipy_loop.simulate, parallel.processes, max(count // 5000, 1500), 1000),
    }

    results = []

    def sweep() -> None:
        results.append(jaxpred.sweep(study, progress=False))

    # Loading JAX and pandas is not compiling, and `jaxpred.sweep` does it when first looked up.
    _ = jaxpred.sweep
    first_call = timing.seconds(sweep)
    with ExitStack() as stack:
        peers = {
            name: parallel.Peer(stack.enter_context(pool(simulate)), simulate, share, seed)
            for seed, (name, (simulate, pool, share, _)) in enumerate(entries.items())
        }
        least = floor.Floor(NEEDED, count)
        times = timing.interleaved({"jaxpred": sweep, "floor": least, **peers}, rounds=3 if quick else 9)

    figures = {
        name: agreement.Figures(layout.figures(peer.means), peer.replications) for name, peer in peers.items()
    }
    ours = times["jaxpred"] / count
    return [
        *(
            speedup(WORKLOAD, f"a replication, against {name}", ours, times[name] / peers[name].count, target)
            for name, (*_, target) in entries.items()
        ),
        floor.row(WORKLOAD, ours, times["floor"] / least.count),
        agreement.check(WORKLOAD, results[-1], figures),
        Row(WORKLOAD, "compilation: first call minus steady state", duration(first_call - times["jaxpred"])),
    ]
