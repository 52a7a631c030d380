"""The tests of diagrams run with each manager that is installed. `--manager` runs every test with just one."""

from pathlib import Path

import pytest

from reldd.ops import managers

INSTALLED = sorted({managers.name(), "oxidd"})
OF_DIAGRAMS = [
    Path(__file__).parent / path
    for path in ("ops", "diagram", "api/test_compile.py", "api/test_upgrades.py", "cli/test_diagram_commands.py")
]


def pytest_addoption(parser):
    parser.addoption("--manager", choices=INSTALLED, help="the library that holds the diagrams of every test")


def pytest_generate_tests(metafunc):
    of_diagrams = any(map(metafunc.definition.path.is_relative_to, OF_DIAGRAMS))
    if (of_diagrams or metafunc.definition.get_closest_marker("both_managers")) and not metafunc.config.option.manager:
        metafunc.parametrize("manager", INSTALLED, indirect=True)


def pytest_configure(config):
    config.addinivalue_line("markers", "both_managers: runs with each manager, as the tests of diagrams do")


@pytest.fixture(autouse=True)
def manager(request):
    name = getattr(request, "param", request.config.option.manager or managers.name())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(managers, "name", lambda: name)
        yield name
