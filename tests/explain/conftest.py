import io

import pandas as pd
import pytest


@pytest.fixture
def cluster(fkmwc):
    """Run the command on a DataFrame. Return its table, and what it said."""

    def run(frame, *arguments):
        frame.to_csv("frame.csv", index=False)
        result = fkmwc("cluster", "frame.csv", *arguments)
        assert result.exit_code == 0, result.stderr
        return pd.read_csv(io.StringIO(result.stdout), skip_blank_lines=False), result.stderr

    return run
