import pytest

import picosim


def test_a_caveat_points_at_the_callers_line_however_deep_it_arose(paper):
    with pytest.warns(picosim.PicosimWarning, match="background") as caught:
        paper.with_options(area=13000)
    assert [each.filename for each in caught] == [__file__]
