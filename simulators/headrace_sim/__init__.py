"""Simulated plants, with physics of their own, behind real Modbus and MQTT."""
