"""From readings to energy: how long each holds, what counters tell, and sums over periods."""
