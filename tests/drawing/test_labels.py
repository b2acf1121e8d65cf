from fractions import Fraction

from misreport.drawing.labels import amount, coordinate, percent


def test_rounding_never_hides_a_difference():
    one, tiny = Fraction(1), Fraction(1, 3 * 10**9)
    assert amount(one / 3 + tiny, one / 3 + 2 * tiny) != amount(one / 3 + 2 * tiny, one / 3 + tiny)
    assert coordinate(one - tiny) == "1 − 3.33e−10"
    assert [percent(1), percent(0.99999), percent(1e-9)] == ["100%", ">99.9%", "1e-07%"]
