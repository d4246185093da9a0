from importlib import import_module

import pytest

from flexreserve.moved import MOVED


@pytest.mark.parametrize(("old", "new"), [item for item in MOVED.items() if item[0].startswith("readers")])
def test_an_old_path_gives_the_very_module_at_the_new_one(old, new):
    assert import_module(f"flexreserve.{old}") is import_module(f"flexreserve.{new}")


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_has_the_names_of_all_its_parts(old):
    for new in MOVED[old].split():
        part = import_module(f"flexreserve.{new}")
        defined = [
            name for name, value in vars(part).items() if getattr(value, "__module__", "") == part.__name__
        ]
        assert {name for name in defined if name[0] != "_"} <= set(dir(import_module(f"flexreserve.{old}")))
