import math

import pytest

from bayesloss.common.text import supported


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        ((4_912_345, 7_123_456, 5_770_799), ["4.91M", "7.12M", "5.77M"]),
        ((16_712.4, 16_801.9, 16_794), ["16,712", "16,802", "16,794"]),
        ((21.349, 33.04, 26.999), ["21.3", "33.0", "27.0"]),
        ((41.2, math.inf, 999_999), ["41", "infinite", "1.0M"]),
        ((math.inf, math.inf, math.nan), ["infinite", "infinite", "-"]),
        ((0.012345, 0.0199, 0.0), ["0.0123", "0.0199", "0"]),
    ],
)
def test_amounts_have_the_digits_that_their_interval_supports(given, shown):
    assert supported(*given) == shown
