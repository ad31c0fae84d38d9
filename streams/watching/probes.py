"""What workers and followers say of themselves on their metrics ports."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from urllib.parse import urlsplit

import aiohttp
from prometheus_client.parser import text_string_to_metric_families

from scada.times import HOUR
from streams.watching.options import WatchOptions
from streams.watching.problems import Findings, Problem, sentence

_ANSWER_SECONDS = 10
_MOST_LINES = 300
# After a change of format every new file fails, and that must not be a message every ten minutes.
_FILES_AT_ONCE = 3
_FURTHER_FILES_SECONDS = 6 * HOUR


@dataclass(frozen=True)
class Probed:
    url: str
    lines: Sequence[str] | None  # what is wrong; None if it does not answer
    metrics: str = ""

    @property
    def address(self) -> str:
        return urlsplit(self.url).netloc

    @property
    def is_starting(self) -> bool:
        return self.lines == ["starting"]

    @property
    def trouble(self) -> str | None:
        if self.lines is None:
            return f"It does not answer on {self.address}."
        return f"On {self.address} it says: {sentence('; '.join(self.lines))}" if self.lines else None


async def probe(session: aiohttp.ClientSession, url: str, *, with_metrics: bool) -> Probed:
    timeout = aiohttp.ClientTimeout(total=_ANSWER_SECONDS)
    try:
        async with session.get(f"{url}/readyz", timeout=timeout) as answer:
            if answer.status not in (200, 503):
                return Probed(url, [f"HTTP {answer.status}, so this is no metrics port of Windwarden"])
            lines = (await answer.text(errors="replace")).splitlines()[:_MOST_LINES]
            if answer.ok:  # a follower may have remarks after the word "ready"
                del lines[:1]
        if not with_metrics:
            return Probed(url, lines)
        async with session.get(f"{url}/metrics", timeout=timeout) as answer:
            return Probed(url, lines, await answer.text(errors="replace") if answer.ok else "")
    except (aiohttp.ClientError, TimeoutError):
        return Probed(url, None)


def folder_problems(follower: Probed, options: WatchOptions) -> tuple[str | None, Findings]:
    """The farm of a follower that runs, each file that it cannot use, and whatever else it complains of."""
    samples = [sample for family in text_string_to_metric_families(follower.metrics) for sample in family.samples]
    farm = next((sample.labels["farm"] for sample in samples if "farm" in sample.labels), None)
    files = [own.labels for own in samples if "file" in own.labels and own.value]
    lines = list(follower.lines or [])
    problems = []
    for number, labels in enumerate(files):
        name = labels["file"]
        about_it = [line for line in lines if re.search(rf"(?<![\w.-]){re.escape(name)}(?![\w-]|\.\w)", line)]
        lines = [line for line in lines if line not in about_it]
        cause = sentence("; ".join(about_it) or "The follower's log says why")
        problem = Problem(
            key=f"folder/{follower.address}/file/{name}",
            title=f"the file {name} of {farm} cannot be used",
            cause=cause,
            patience=options.patience() if number < _FILES_AT_ONCE else options.patience(_FURTHER_FILES_SECONDS),
            calm=options.patience(),
            is_partial=True,
            farm=farm,
            several=f"files of {farm} cannot be used",
            shared_cause=f"Of {name}: {cause}",
            name=name,
        )
        problems.append(problem)
    for line in lines:
        # The same complaint may count seconds or files.
        kind = hashlib.sha256(re.sub(r"\d+", "", line).encode()).hexdigest()[:12]
        problem = Problem(
            key=f"folder/{follower.address}/line/{kind}",
            title=f"the follower of {farm or follower.address} has trouble",
            cause=sentence(line),
            farm=farm,
            patience=options.patience(),
            calm=options.patience(),
        )
        problems.append(problem)
    return farm, Findings(problems)
