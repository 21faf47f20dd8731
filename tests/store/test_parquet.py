import os
import time

import numpy as np
import pyarrow as pa
import pytest

from valueadded.store.parquet import LARGE_BYTES, DamagedFile, read_table, write_table


@pytest.mark.parametrize("rows", [10, LARGE_BYTES // 4])
def test_a_table_that_is_edited_or_lost_after_it_was_read_is_refused(tmp_path, rows):
    table, path = pa.table({"z": np.random.default_rng(0).random(rows)}), tmp_path / "table.parquet"
    sha256 = write_table(table, path)
    os.utime(path, (time.time() - 60,) * 2)
    assert read_table(path, sha256).equals(table)
    with path.open("r+b") as file:
        file.seek(50)
        file.write(b"12345678")
    with pytest.raises(DamagedFile, match="has changed since it was written"):
        read_table(path, sha256)
    path.unlink()
    with pytest.raises(DamagedFile, match="is missing"):
        read_table(path, sha256)
