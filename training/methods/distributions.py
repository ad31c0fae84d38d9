"""Does a model give the right *distribution* of temperatures? The validation of Appel (2024)."""

from typing import Any

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.stats import wasserstein_distance

from scada.arrays import Floats

CLUSTERS = 5
_MAX_ROWS = 4000  # the linkage needs the square of this in memory


def wasserstein_check(conditions: Floats, observed: Floats, samples: Floats) -> dict[str, Any]:
    """Between real and generated values: on all hours, and within Ward clusters of similar operation.

    `conditions` is [rows, inputs] in each window's last hour, `observed` [rows], `samples` [rows, samples].
    """
    some = slice(None, None, -(-len(observed) // _MAX_ROWS))
    conditions, observed, samples = conditions[some], observed[some], samples[some]
    # One sample for each hour, as there is one reading.
    generated = samples[np.arange(len(samples)), np.random.default_rng(0).integers(samples.shape[1], size=len(samples))]
    cluster = fcluster(linkage(conditions, "ward"), CLUSTERS, "maxclust")
    groups = [np.full(len(cluster), True), *(cluster == number for number in np.unique(cluster))]
    overall, *within = (round(float(wasserstein_distance(observed[rows], generated[rows])), 3) for rows in groups)
    return {"wasserstein": overall, "wasserstein_by_cluster": within}
