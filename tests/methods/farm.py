from scada.simulation import START, Fault
from scada.times import DAY
from training.methods.method import Options

CLASSIFIERS = ["cnn", "rnn", "lightgbm"]
BEARING = "generator_bearing_front"
NOW = START + 190 * DAY
FAULTS = tuple(
    Fault(turbine, "heat", (BEARING,), day - 35, day, "Bearing wear", 30)
    for turbine, day in (("S01", 36), ("S02", 62), ("S01", 100), ("S02", 186))
)
TRAINING = Options(members=5, epochs=2, targets=(BEARING,))
