"""Which changes of a law's fields raise the question about the unit."""

import pytest

from tieset import Field
from tieset_server.web.forms import units


@pytest.mark.parametrize(
    ("was", "now", "factor"),
    [(25, -10, None), (-10, -20, None), (-10, -10, None), (25, 0, None), (-1, -500, 500), (-1, 500, 500)],
)
def test_a_value_with_either_sign_is_judged_by_its_size(monkeypatch, was, now, factor):
    monkeypatch.setattr(units, "meaning", lambda entry: entry)
    monkeypatch.setattr(units, "law_fields", lambda: {"handbook.celsius": Field("celsius", "number", minimum=-273)})
    old, new = ({"handbook": {"celsius": float(value)}} for value in (was, now))
    said = [move.partition("a factor of ")[2] for move in units.large_moves("Pump", old, new, {})]
    assert said == ([str(factor)] if factor else [])
