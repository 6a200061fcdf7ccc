"""What the ensemble leans on, for reports."""

from chaintree.learn.series.ensemble.state import Shared
from chaintree.learn.series.experts.case import INFORMED
from chaintree.learn.series.experts.table import EXPERTS
from chaintree.learn.series.experts.versions import LIVE


def expert_weights(shared: Shared, has_table_learner: bool) -> dict[str, float]:
    """One step ahead. An expert that this model can never wake is left out."""
    asleep = {"auto": not has_table_learner, "covariates": not len(shared.sources)}
    listed = zip(EXPERTS, shared.shares[LIVE, INFORMED].tolist(), strict=True)
    shares = {name: share for name, share in listed if not asleep.get(name)}
    total = sum(shares.values())
    trust = float(shared.weights[LIVE, INFORMED]["trust"]) if total else 0.0
    weights = {name: trust * share / (total or 1.0) for name, share in shares.items()}
    return weights | {"prior": weights["prior"] + 1 - trust}
