import gzip

import pytest

from benchmarks.scorecard import fast
from resolver.identifiers import claim_of
from resolver.ingest.run import Ingest, ingest
from resolver.stores.protocol import StoreSettings

pytestmark = pytest.mark.slow


def test_the_real_errors_are_found_with_few_false_alarms(real_data, tmp_path):
    """With only the cited records, and no LCSH to explain their former labels."""
    (records := tmp_path / "marc").mkdir()
    for name in ("Northeast__newhampshire", "Northeast__vermont", "West__washington"):
        [path] = (real_data / "marc").glob(f"{name}*")
        (records / path.name).write_bytes(path.read_bytes())
    cited = {claim_of(field.get("0")).identity.encode() for field in fast.fast_fields(records)}
    header, *rows = gzip.decompress((real_data / "fast/fast.csv.gz").read_bytes()).splitlines(keepends=True)
    (table := tmp_path / "fast.csv").write_bytes(header + b"".join(row for row in rows if row[:11] in cited))
    store = StoreSettings(str(tmp_path / "fast.db"))
    ingest(Ingest([str(table)], store, partial=True, processes=1))

    score = fast.measure(records, store, tmp_path, seed=1)
    assert score.checked > 1500
    assert len(score.real_errors) == len(fast.REAL_ERRORS)
    assert len(score.false_alarms) <= 0.005 * score.checked
    assert score.caught >= 0.98 * score.planted > 200
