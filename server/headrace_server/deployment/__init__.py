"""Prepares what docker-compose.yml needs and a repository must not hold: secrets and keys."""
