"""Settings of the whole process. They are a program's to choose, so no library package does."""

import atexit
import gc
import os

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def start_and_stop_quickly() -> None:
    """To be called before NumPy is imported."""
    # Nothing here multiplies large matrices, and OpenBLAS's threads spin while they wait for one.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Headrace has no plugins for pydantic, which would read every installed package to find some.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # Imports make a great many objects and no garbage, and at the end all is freed anyway.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
