"""What an edge and its server say to each other. Only `decoding` needs NumPy."""
