import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.designs import drawn_counts, drawn_designs
from tests.firmware.support import assert_equal_in_c


@pytest.mark.parametrize("overflowing", [False, True])
@settings(max_examples=12)
@given(st.data())
def test_simulator_and_c_agree_on_every_node(overflowing, drawn):
    design = drawn.draw(drawn_designs(overflowing=overflowing))
    assert_equal_in_c(
        design, drawn.draw(drawn_counts(design, 3000)), drawn.draw(st.sampled_from(["step", "frame"]))
    )
