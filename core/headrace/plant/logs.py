"""The plant file's table for reading the plant's log files."""

from headrace.plant.fields import Section, Text


class Logs(Section):
    map: tuple[Text, ...] = ()
    """What the columns hold, each as `--map` takes it."""
