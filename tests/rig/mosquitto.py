import getpass

from headrace_server.embedded.ports import free_port
from tests.rig.processes import Process, program
from tests.rig.waiting import listening


class Mosquitto:
    """A broker on loopback that can be stopped and started again on the same port."""

    def __init__(self, folder, settings="allow_anonymous true"):
        self._program = program("mosquitto")
        self.port = free_port()
        while f"listener {self.port}" in settings:  # that one is free too, until the broker starts
            self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._config = folder / "mosquitto.conf"
        self._config.write_text(
            f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n{settings}\n"
        )

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        self.process = Process(self._program, "-c", self._config)
        self.process.wait_for(lambda: listening(self.port))

    def stop(self):
        self.process.stop()

    def kill(self):
        self.process.kill()
