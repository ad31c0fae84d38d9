"""The label that `init` proposes for each signal: its description, or else its name written out."""

from collections import Counter
from collections.abc import Callable, Mapping

from msgspec.structs import replace

from scada.drafting.descriptions import Description
from scada.farm import Signal, label_problem
from scada.files.labels import split_unit
from scada.vocabulary.labelling import written_out


def labelled(
    signals: Mapping[str, Signal], described: Callable[[str], Description | None] = lambda _: None
) -> dict[str, Signal]:
    """A label that would fit two signals goes to neither of them."""
    descriptions = {name: _tidied(own.text) for name in signals if (own := described(name))}
    names = {
        name: written_out(split_unit(name)[0], is_temperature=signal.per_kelvin is not None)
        for name, signal in signals.items()
    }
    labels: dict[str, str] = {}
    for proposed in (descriptions, names):
        open_ = {name: label for name, label in proposed.items() if name not in labels}
        uses = Counter(label.casefold() for label in (*open_.values(), *labels.values(), *signals))
        for name, label in open_.items():
            others = uses[label.casefold()] - 1 - (label.casefold() == name.casefold())
            if label and not others and not label_problem(label):
                labels[name] = label
    labels = {name: label for name, label in labels.items() if label.casefold() != split_unit(name)[0].casefold()}
    return {name: replace(signal, label=labels.get(name, "")) for name, signal in signals.items()}


def _tidied(description: str) -> str:
    """
    >>> _tidied("gearbox_inlet_temperature (°C) ")
    'Gearbox inlet temperature'
    """
    text = " ".join(split_unit(description)[0].replace("_", " ").split())
    return text[:1].upper() + text[1:]
