"""The predictive law that goes with each kind of belief about the parameters."""

from collections.abc import Callable
from typing import Any

from jaxpred.inference.edges import EdgePosterior
from jaxpred.inference.free_location import FreeLocationPosterior
from jaxpred.inference.mle import Fit
from jaxpred.inference.nodes import Nodes
from jaxpred.inference.quantities import Quantile
from jaxpred.inference.rates import RateLaw
from jaxpred.inference.sampler import weighted
from jaxpred.inference.shifted import ShiftedPosterior
from jaxpred.inference.solver import FULL
from jaxpred.prediction.laws.base import Predictive
from jaxpred.prediction.laws.clipped_mixture import free_location_predictive
from jaxpred.prediction.laws.edge_mixture import EdgeMixture
from jaxpred.prediction.laws.fleet_mixture import fleet_predictive
from jaxpred.prediction.laws.node_mixture import NodeMixture
from jaxpred.prediction.laws.plug_in import PlugIn
from jaxpred.prediction.laws.scale_mixture import ScaleMixture
from jaxpred.prediction.laws.shifted_mixture import shifted_predictive
from jaxpred.prediction.targets.base import Target
from jaxpred.prediction.targets.fleets import Count, Wait

_LAWS: dict[type, Callable[[Any, Target], Predictive]] = {
    Fit: PlugIn,
    RateLaw: ScaleMixture,
    EdgePosterior: EdgeMixture,
    Nodes: NodeMixture,
    ShiftedPosterior: shifted_predictive,
    FreeLocationPosterior: free_location_predictive,
}


def predictive(belief: Any, target: Target | Count | Wait) -> Predictive:
    """The law of a future value or of a fleet's count, given what is known of the parameters.

        P(Y ≤ y) = the mean of P(Y ≤ y | parameters) over the belief

    A fit gives the plug-in law, and a posterior or draws give the posterior predictive law.

    Args:
        belief: What `mle`, `posterior`, `sample_posterior` or `from_draws` gave.
        target: From `next_failure`, `new_failure`, `next_record` or `new_record`, or a fleet's `count` or `wait`.

    Returns:
        The predictive law. Its results carry any failure of the belief or of the target in their status.

    Examples:
        >>> sample = k.Sample.of([1, 2, 3], survivors=2)
        >>> belief = k.posterior(k.Exponential, sample, k.GammaPrior(a=0, b=0))
        >>> law = k.predictive(belief, k.next_failure(sample, step=1))
        >>> print(f"{jax.jit(law.sf)(9.0).value:.4f}")  # (1 + 2 (9 - 3) / 12)^-3
        0.1250
    """
    belief = weighted(belief)
    law = next((law for kind, law in _LAWS.items() if isinstance(belief, kind)), None)
    if law is None:
        raise TypeError(f"A predictive law needs a fit, a posterior or draws, not {type(belief).__name__}.")
    if isinstance(target, Target) and (isinstance(belief, Fit | Nodes) or not target.lower):
        return law(belief, target)
    # The nodes for a quantile of the lifetime span all the parameters.
    nodes = Nodes.certain(*belief) if isinstance(belief, Fit) else belief.nodes(Quantile(0.5), linear=False)
    if isinstance(target, Target):
        return NodeMixture(nodes, target)
    # Nodes that were laid out from a closed form come with the looser tolerance of an estimate.
    return fleet_predictive(
        nodes if isinstance(belief, Fit | Nodes) else nodes.replace(tolerance=FULL.tolerance), target
    )
