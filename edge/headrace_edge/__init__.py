"""The edge agent: reads a plant's devices, spools the readings and sends them."""
