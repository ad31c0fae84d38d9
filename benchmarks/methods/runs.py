"""Trains and evaluates each method with the commands that users have. What a folder already holds is kept."""

from pathlib import Path

from benchmarks import edp
from benchmarks.commands import run

VARIANTS = {
    "mae": (),
    "mae-paper": ("--method", "mae-paper", "--members", 20),
    "cgan": ("--method", "cgan"),
    "lstm": ("--method", "lstm"),
    "pinet": ("--method", "pinet"),
    "pinet-no-physics": ("--method", "pinet", "--no-physics"),
    "cnn": ("--method", "cnn"),
    "rnn": ("--method", "rnn"),
    "lightgbm": ("--method", "lightgbm"),
}


def trained(out: Path, variant: str, seed: int = 0) -> Path:
    """The model's folder. It also holds `seconds`, the processor time of `train` on one thread."""
    model = out / variant / f"seed-{seed}"
    if not (model / "seconds").exists():
        usage = run("train", *edp.training_data(out), *VARIANTS[variant], "--seed", seed, "--out", model, threads=1)
        (model / "seconds").write_text(str(usage.ru_utime + usage.ru_stime))
    return model


def evaluated(out: Path, variant: str) -> Path:
    result = out / variant / "evaluation" / "evaluation.json"
    if not result.exists():
        data = (*edp.RECORDS, "--events", edp.LOGBOOK_2017, "--costs", edp.COSTS)
        parts = ("--part", "masks", "--part", "sensors")
        run("evaluate", *data, *parts, "--model", trained(out, variant), "--out", result.parent, threads=1)
    return result
