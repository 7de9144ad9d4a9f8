"""MQTT topics. Each plant has its own prefix, so that one broker rule confines them all."""

from enum import StrEnum

ROOT = "headrace"

MOSQUITTO_ACL = f"pattern write {ROOT}/%u/up/+\npattern read {ROOT}/%u/down/+\n"
"""Confines an edge that signs in under its plant's id."""


class Topic(StrEnum):
    BATCH = "up/batch"
    HEALTH = "up/health"
    RECEIPT = "down/receipt"
    PLANT_FILE = "down/plant"

    def of(self, plant_id: str) -> str:
        """
        >>> Topic.BATCH.of("galkot")
        'headrace/galkot/up/batch'
        """
        return f"{ROOT}/{plant_id}/{self.value}"


_TOPICS = {topic.value: topic for topic in Topic}


def parse_topic(name: str) -> tuple[str, Topic] | None:
    """The plant's id and the kind of message, or None for a topic that is not ours."""
    parts = name.split("/", 2)
    if len(parts) == 3 and parts[0] == ROOT and parts[2] in _TOPICS:
        return parts[1], _TOPICS[parts[2]]
    return None


def server_filter(*, shared: bool) -> str:
    """All that edges send. With `shared`, the broker gives each message to one server process."""
    return f"$share/{ROOT}/{ROOT}/+/up/+" if shared else f"{ROOT}/+/up/+"


def edge_filter(plant_id: str) -> str:
    return f"{ROOT}/{plant_id}/down/+"
