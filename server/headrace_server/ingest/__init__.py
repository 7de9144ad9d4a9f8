"""The way of a reading into the store: verify, store, assess, alarms, commit, receipt."""
