"""A status log's rows with their meanings. Each kind of text is interpreted once, not each row."""

from collections.abc import Collection
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scada.arrays import Flags, Ints
from scada.farm import Farm
from scada.files.status_rows import as_rows, listed, listed_ends
from scada.status.entries import STOP_CATEGORIES, StatusEntry
from scada.status.meaning import meaning_of

_DIGITS_AS_ZERO = bytes.maketrans(b"123456789", b"0" * 9)


class StatusLog:
    """The rows of one group mean the same. They differ at most in their codes and in the numbers in their texts."""

    def __init__(self, rows: pa.Table, farm: Farm) -> None:
        """`rows` are as `scada.files.status_rows.joined` gives them."""
        self.turbine, self.text, self.code, own = (_whole(rows[n]) for n in ("turbine", "text", "code", "category"))
        self.time, self.end = rows["time"].to_numpy(), rows["end"].to_numpy()
        # Only a key of farm.toml can tell two codes apart, or two texts by their numbers. A text with no letters
        # is a code, and `check` lists each for people to place.
        keys = pa.array(list(farm.status), pa.string())
        codes = _numbered(pc.is_in(self.code.dictionary, keys))
        is_a_code = pc.invert(pc.match_substring_regex(self.text.dictionary, r"\pL"))
        texts = _numbered(pc.or_(pc.is_in(self.text.dictionary, keys), is_a_code))
        shapes = np.where(texts > 0, len(texts) + texts, _shape_of(self.text.dictionary))
        group = shapes[self.text.indices.to_numpy()]
        if codes.any():
            group = group * (len(codes) + 1) + codes[self.code.indices.to_numpy()]
        if len(own.dictionary) > 1:
            group = group * len(own.dictionary) + _positions(own)
        groups = pa.array(group).dictionary_encode()
        self.group_of = _positions(groups)  # [rows]
        example = np.zeros(len(groups.dictionary), np.int64)
        example[self.group_of] = np.arange(len(rows))
        self.examples = list(as_rows(rows.take(example)))  # [groups]
        # [groups]: the category and the component
        self.meanings = [meaning_of(farm, row.text, row.code, row.category) for row in self.examples]

    def __len__(self) -> int:
        return len(self.time)

    def notable(self) -> dict[str, list[StatusEntry]]:
        """By turbine. It is what `scada.status.entries.notable` gives, found for all rows at once."""
        rows = self._once_each(self._in_order(np.flatnonzero(~self._is_among(["routine"])[self.group_of])))
        turbine_of, group_of = self.turbine.indices.to_numpy()[rows], self.group_of[rows]
        time, end = self.time[rows].round(), self.end[rows]
        is_stop, runs = self._is_among(STOP_CATEGORIES)[group_of], self._is_among(["running"])[group_of]
        changes = np.flatnonzero(is_stop | runs)
        this, following = changes[:-1], changes[1:]
        ended = is_stop[this] & np.isnan(end[this]) & (turbine_of[this] == turbine_of[following])
        end[this[ended]] = time[following[ended]]
        is_inferred = np.zeros(len(rows), dtype=bool)
        is_inferred[this[ended]] = True

        kept = np.flatnonzero(~runs)
        turbines, texts, codes = (listed(names.take(rows[kept])) for names in (self.turbine, self.text, self.code))
        categories, components = np.array(self.meanings, object).reshape(-1, 2).T[:, group_of[kept]].tolist()
        times, ends, inferred = time[kept].astype(np.int64).tolist(), listed_ends(end[kept]), is_inferred[kept].tolist()
        entries = list(map(StatusEntry, turbines, times, texts, categories, ends, codes, components, inferred))
        edges = [*np.flatnonzero(np.diff(turbine_of[kept], prepend=-1)).tolist(), len(kept)]
        return dict(sorted((turbines[first], entries[first:last]) for first, last in pairwise(edges)))

    def _is_among(self, categories: Collection[str]) -> Flags:
        """[groups]"""
        return np.array([category in categories for category, _ in self.meanings], bool)

    def _in_order(self, rows: Ints) -> Ints:
        """By turbine and time. Most logs are in time order, which spares the dearer sort."""
        turbine_of = self.turbine.indices.to_numpy()
        rows = rows[np.argsort(turbine_of[rows], kind="stable")]
        if ((np.diff(self.time[rows]) < 0) & (np.diff(turbine_of[rows]) == 0)).any():
            return rows[np.lexsort((self.time[rows], turbine_of[rows]))]
        return rows

    def _once_each(self, rows: Ints) -> Ints:
        """Of rows in order. Exports overlap, and a later one may know an entry's end."""
        at_once = (np.diff(self.time[rows]) == 0) & (np.diff(self.turbine.indices.to_numpy()[rows]) == 0)
        if not at_once.any():
            return rows
        crowded = np.flatnonzero(np.append(at_once, False) | np.insert(at_once, 0, False))
        moment = np.insert(~at_once, 0, True).cumsum()[crowded]
        text, code = (_positions(names.take(rows[crowded])) for names in (self.text, self.code))
        wording = np.unique(text * len(self.code.dictionary) + code, return_inverse=True)[1]
        _, first, entry_of = np.unique(moment * len(crowded) + wording, return_index=True, return_inverse=True)
        has_end = ~np.isnan(self.end[rows[crowded]])
        rows[crowded[first[entry_of[has_end]]]] = rows[crowded[has_end]]
        return np.delete(rows, np.delete(crowded, first))


def _whole(column: pa.ChunkedArray) -> pa.DictionaryArray:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _positions(names: pa.DictionaryArray) -> Ints:
    return names.indices.to_numpy().astype(np.int64)


def _numbered(flags: pa.Array) -> Ints:
    """A number of its own for each flag that is set, and 0 for the others."""
    return np.where(flags.to_numpy(zero_copy_only=False), 1 + np.arange(len(flags)), 0)


def _shape_of(texts: pa.Array) -> Ints:
    """[texts]: alike for those that differ only in their digits. A regular expression takes ten times as long."""
    validity, offsets, data = texts.buffers()
    zeroed = pa.py_buffer(bytes(data or b"").translate(_DIGITS_AS_ZERO))
    shapes = pa.Array.from_buffers(texts.type, len(texts), [validity, offsets, zeroed], offset=texts.offset)
    return _positions(shapes.dictionary_encode())
