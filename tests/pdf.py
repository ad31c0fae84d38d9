"""Reads the lines of a chart from a PDF that Chromium printed. It knows only the operators that this takes."""

import re
import zlib
from dataclasses import dataclass, field, replace

import numpy as np


@dataclass(frozen=True)
class _State:
    matrix: np.ndarray = field(default_factory=lambda: np.eye(3))
    colour: str = "#000000"
    right_edge: float = np.inf  # of what the paper and the clipping paths leave visible


@dataclass(frozen=True)
class Line:
    """Positions are in points from the paper's left edge."""

    colour: str
    x: list[float]
    right_edge: float


def lines_in(pdf):
    paper = float(re.search(rb"/MediaBox \[0 0 ([\d.]+)", pdf)[1])
    lines = []
    for page in re.findall(rb"/Contents (\d+) 0 R", pdf):
        start = pdf.index(b"stream\n", pdf.index(b"\n%s 0 obj" % page)) + len(b"stream\n")
        lines += _painted(zlib.decompressobj().decompress(pdf[start:]).decode("latin-1").split(), paper)
    return lines


def _painted(words, paper):
    state, saved, path = _State(right_edge=paper), [], []

    def operands(at, count):
        return [float(word) for word in words[at - count : at]]

    def on_paper(x, y):
        return float((np.array([x, y, 1]) @ state.matrix)[0])

    for at, word in enumerate(words):
        match word:
            case "q":
                saved.append(state)
            case "Q":
                state = saved.pop()
            case "cm":
                matrix = np.column_stack([np.reshape(operands(at, 6), (3, 2)), [0, 0, 1]])
                state = replace(state, matrix=matrix @ state.matrix)
            case "RG" | "rg":
                state = replace(state, colour="#" + "".join(f"{round(255 * part):02x}" for part in operands(at, 3)))
            case "m" | "l" | "c":
                path.append(on_paper(*operands(at, 2)))
            case "re":
                x, y, width, _ = operands(at, 4)
                path += [on_paper(x, y), on_paper(x + width, y)]
            case "W" | "W*":
                state = replace(state, right_edge=min(state.right_edge, max(path)))
            case "S" | "f" | "f*":  # a dotted line is a path that is filled
                yield Line(state.colour, path, state.right_edge)
                path = []
            case "n" | "B" | "B*":
                path = []
