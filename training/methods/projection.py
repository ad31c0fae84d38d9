"""Fitting the classifiers' inputs, as Hassan (2025) does: channels, scaling, principal components, selection."""

import numpy as np
from scipy.stats import kurtosis
from sklearn.decomposition import IncrementalPCA
from sklearn.ensemble import RandomForestClassifier

from scada.arrays import Flags, Floats, Ints
from training.history import History

MAX_MISSING = 0.4
MAX_COMPONENTS = 100
_HEAVY_KURTOSIS = 3.0
_MIN_CORRELATION, _IMPORTANCE, _TWIN_CORRELATION = 0.1, 0.95, 0.9
_FOREST_ROWS = 4000


def usable_channels(history: History) -> Ints:
    """A direction is left out too, since it jumps at north."""
    return np.flatnonzero((history.missing.mean(0) <= MAX_MISSING) & ~history.farm.angles)


def heavy_tails(records: Floats) -> Flags:
    """[records, channels] -> [channels]"""
    varying = [column[~np.isnan(column)] for column in records.T]
    return np.array([len(own) > 0 and np.ptp(own) > 0 and kurtosis(own) > _HEAVY_KURTOSIS for own in varying])


def principal_components(records: Floats) -> tuple[Floats, Floats]:
    """[records, channels] -> the centre [channels] and the matrix [channels, components].

    The thesis scales by median and quartiles, and then standardises. The two together are the second alone.
    """
    centre, scale = records.mean(0), np.where(np.ptp(records, axis=0) > 0, records.std(0), 1.0)
    pca = IncrementalPCA(min(MAX_COMPONENTS, *records.shape), batch_size=8192).fit((records - centre) / scale)
    return centre, (pca.components_ / scale).T


def selected_components(records: Floats, pre_fault: Flags, seed: int) -> list[int]:
    """Those that correlate with the label, then by a forest's importance, then without near twins."""
    standard = (records - records.mean(0)) / np.maximum(records.std(0), 1e-12)
    correlation = np.abs(standard.T @ (pre_fault - pre_fault.mean())) / len(records) / pre_fault.std()
    # The thesis chose its limit so that half of the components pass.
    passed = np.flatnonzero(correlation >= min(_MIN_CORRELATION, np.median(correlation)))
    forest = RandomForestClassifier(500, max_depth=10, max_samples=min(_FOREST_ROWS, len(records)), random_state=seed)
    importance = forest.fit(records[:, passed], pre_fault).feature_importances_
    order = np.argsort(-importance, kind="stable")
    kept: list[int] = []
    for component in passed[order[: np.searchsorted(importance[order].cumsum(), _IMPORTANCE) + 1]].tolist():
        if not (np.abs(standard[:, component] @ standard[:, kept]) / len(records) > _TWIN_CORRELATION).any():
            kept.append(component)
    return kept
