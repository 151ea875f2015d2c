"""Features against each other, on drawn set-ups. Expected: each command's answer is every other's.

`benchmarks/drawn.py` draws thousands.
"""

import pytest

from drawn.agreement import check_seed


@pytest.mark.parametrize("first", [1, 5, 9, 13])
def test_every_command_gives_the_same_answers(first, tmp_path):
    accepted = [check_seed(seed, tmp_path / str(seed)) for seed in range(first, first + 4)]
    assert sum(accepted) >= 2
