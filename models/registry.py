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

DETECTORS: dict[str, Callable[[Farm, dict[str, torch.Tensor], torch.device], Detector]] = {
    "mae": MaskedAutoencoder.from_tensors,
    "mae-paper": PaperAutoencoder.from_tensors,
    "cgan": partial(SingleTarget.from_tensors, Generator),
    "lstm": partial(SingleTarget.from_tensors, Lstm),
    "pinet": partial(SingleTarget.from_tensors, PiNet),
    "cnn": partial(Classifier.from_tensors, Cnn),
    "rnn": partial(Classifier.from_tensors, Rnn),
    "lightgbm": partial(Classifier.from_tensors, None),
}
