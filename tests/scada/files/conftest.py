import pytest

from scada.files.records import read_records
from scada.times import iso
from tests.scada.files.exports import farm


@pytest.fixture
def read(tmp_path):
    def read(content, settings="", warnings=None):
        for name, own in (content if isinstance(content, dict) else {"export.csv": content}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(own.encode() if isinstance(own, str) else own)
        found = read_records([tmp_path], farm(settings), (warnings if warnings is not None else []).append)
        return [
            (name, iso(t), *(None if v != v else v for v in row))
            for name, own in found
            for t, row in zip(own.time, own.values.tolist(), strict=True)
        ]

    return read
