import queue

import paho.mqtt.client as paho

from headrace.wire.receipt import open_receipt
from headrace.wire.signing import ticket_of
from headrace.wire.topics import Topic


class Line:
    """An MQTT client. Connecting raises PermissionError if the broker refuses its login."""

    def __init__(self, port, username=None, password=None):
        self.heard, verdicts = queue.Queue(), queue.Queue()
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        self.client.username_pw_set(username, password)
        self.client.on_message = lambda _, __, message: self.heard.put(message)
        self.client.on_connect = lambda *details: verdicts.put(details[3])
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        if verdicts.get(timeout=30).is_failure:
            raise PermissionError
        self.client.subscribe("headrace/+/down/#")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def publish(self, message):
        self.client.publish(message.topic.of(message.plant_id), message.payload)

    def receipts_until(self, station, message):
        """The topics of all that was heard up to the receipt for this message."""
        topics = []
        while True:
            heard = self.heard.get(timeout=60)
            topics.append(heard.topic)
            if heard.topic == Topic.RECEIPT.of(station.id):
                receipt = open_receipt(station.key, station.id, heard.payload)
                if receipt.ticket == ticket_of(message.payload):
                    return topics

    def deliver(self, station, message):
        self.publish(message)
        return self.receipts_until(station, message)
