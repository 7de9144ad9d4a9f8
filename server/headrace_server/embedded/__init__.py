"""The PostgreSQL and the MQTT broker that start when the user names none."""
