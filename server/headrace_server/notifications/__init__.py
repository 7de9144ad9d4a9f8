"""Messages about alarms, sent through Apprise from an outbox."""

from headrace_server.notifications.delivery import deliver_due

__all__ = ["deliver_due"]
