"""Detection on the three real splits: `python -m benchmarks.detection OUT`. Models that OUT holds are kept."""

import argparse
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import msgspec

from benchmarks.commands import run
from benchmarks.detection.splits import Split, splits
from console.output.evaluation import headline, number, percent
from console.output.terminal import say, show_table
from training.evaluation.evaluate import Evaluation


def measure(split: Split, options: argparse.Namespace) -> Evaluation:
    full = options.full and not split.quick
    members = options.members or (200 if full else 10)
    model = options.out / split.name / f"model-{members}"
    if not model.exists():
        run("train", *split.train, "--members", members, "--out", model, threads=1)
    parts = () if full else ("--part", "shapes", "--part", "gaps", "--part", "dial")
    starts = options.starts or (10 if full else 4)
    run("evaluate", *split.evaluate, "--model", model, *parts, "--starts", starts, "--out", model.parent, threads=1)
    return msgspec.json.decode((model.parent / "evaluation.json").read_bytes(), type=Evaluation)


def show(split: Split, result: Evaluation) -> None:
    say(f"\n{split.name}")
    show_table(["Measure", "Result"], headline(result))
    failures = (
        [
            *(failure.turbine, failure.time[:10], failure.remarks, failure.highest_stage or failure.verdict),
            number(failure.highest_lead_days),
            percent(result.healthy_days_at.get(failure.highest_stage or "normal")),
        ]
        for failure in result.failures
    )
    if result.failures:
        show_table(["Turbine", "Date", "Logbook", "Highest stage", "Lead, days", "Healthy days so"], failures)
    courses = ([own.turbine, own.component, ", ".join(own.changes)] for own in result.alarms)
    show_table(["Turbine", "Component", "Changes of stage"], courses)
    if result.farm_changes:
        show_table(
            ["Date", "Most of the farm", "Stage"], ([c.time.date(), c.component, c.stage] for c in result.farm_changes)
        )


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.detection", description=__doc__)
    parser.add_argument("out", type=Path, metavar="OUT")
    parser.add_argument("--full", action="store_true", help="200 members, 10 starts and every drill")
    parser.add_argument("--members", type=int, help="by default 10")
    parser.add_argument("--starts", type=int, help="by default 4")
    options = parser.parse_args()
    chosen = splits(options.out)
    with ThreadPoolExecutor(2) as pool:
        for split, result in zip(chosen, pool.map(partial(measure, options=options), chosen), strict=True):
            show(split, result)


if __name__ == "__main__":
    main()
