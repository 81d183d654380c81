import pytest

from nkpc_engine.prose import number_text


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (5.916e-05, "0.0000592"),
        (-0.5404, "−0.54"),
        (1234.6, "1,235"),
        (100, "100"),
        (0.99996, "1"),
        (-0.0, "0"),
        (5.916e-9, "5.92 × 10⁻⁹"),
        (-float("inf"), "−∞"),
    ],
)
def test_a_number_in_a_sentence(value, text):
    assert number_text(value) == text
