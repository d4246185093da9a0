from importlib import import_module

import pytest

from flexreserve.moved import MOVED


@pytest.mark.parametrize(("old", "new"), [item for item in MOVED.items() if item[0].startswith("readers")])
def test_an_old_path_gives_the_very_module_at_the_new_one(old, new):
    assert import_module(f"flexreserve.{old}") is import_module(f"flexreserve.{new}")
