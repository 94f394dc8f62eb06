from contextlib import ExitStack, closing

import pytest

pytest.register_assert_rewrite("flow")

from flow import Flow  # noqa: E402
from proxy import Proxy  # noqa: E402
from servers import Server  # noqa: E402


@pytest.fixture
def stack():
    """Ends every process that a test started, however the test ends."""
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def start_server(stack):
    return lambda **settings: stack.enter_context(Server(**settings)).start()


@pytest.fixture
def server(start_server):
    return start_server()


@pytest.fixture
def proxy(stack, server):
    return stack.enter_context(closing(Proxy(server)))


@pytest.fixture
def make_flow(stack):
    return lambda *arguments, **options: stack.enter_context(Flow(*arguments, **options))


@pytest.fixture
def flow(make_flow, server):
    return make_flow(server)
