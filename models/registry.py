"""How each method's detector is built again from a saved model."""

from collections.abc import Callable
from functools import partial

import torch

from models.autoencoder import MaskedAutoencoder
from models.classifier import Classifier
from models.detector import Detector
from models.networks.cnn import Cnn
from models.networks.generator import Generator
from models.networks.lstm import Lstm
from models.networks.pinet import PiNet
from models.networks.rnn import Rnn
from models.paper import PaperAutoencoder
from models.single_target import SingleTarget
from scada.farm import Farm

Tensors = dict[str, torch.Tensor]

_ENSEMBLES: dict[str, Callable[[Farm, Tensors, torch.device, torch.dtype], Detector]] = {
    "mae": MaskedAutoencoder.from_tensors,
    "mae-paper": PaperAutoencoder.from_tensors,
}
_OTHERS: dict[str, Callable[[Farm, Tensors, torch.device], Detector]] = {
    "cgan": partial(SingleTarget.from_tensors, Generator),
    "lstm": partial(SingleTarget.from_tensors, Lstm),
    "pinet": partial(SingleTarget.from_tensors, PiNet),
    "cnn": partial(Classifier.from_tensors, Cnn),
    "rnn": partial(Classifier.from_tensors, Rnn),
    "lightgbm": partial(Classifier.from_tensors, None),
}
LOADABLE = (*_ENSEMBLES, *_OTHERS)


def build_detector(method: str, farm: Farm, tensors: Tensors, device: torch.device, precision: torch.dtype) -> Detector:
    """Only the ensembles have a choice of precision."""
    if method in _ENSEMBLES:
        return _ENSEMBLES[method](farm, tensors, device, precision)
    return _OTHERS[method](farm, tensors, device)
