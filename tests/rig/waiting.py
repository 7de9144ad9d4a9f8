import socket
import time


def wait_for(condition, timeout=60, what=None, interval=0.05):
    """The first true value that `condition()` gives. `what` may be a function, for late details."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            details = what() if callable(what) else what
            raise AssertionError(f"waited {timeout} s for {details or condition}")
        time.sleep(interval)
    return value


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
