"""Fuzzes one reader with atheris, which the project does not install.

    python -m tests.fuzz.run logs|plant|batches|messages FOLDER -max_total_time=300

The corpus is kept in FOLDER. The first input for each distinct failure is written there too, and
the run goes on.
"""

import sys
import traceback
import warnings
from pathlib import Path


def main(name, folder, *flags):
    import atheris

    with atheris.instrument_imports(include=["headrace", "headrace_audit"]):
        from headrace.errors import InputError
        from tests.fuzz.readers import READERS

    read, seeds = READERS[name]
    corpus = Path(folder, name)
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
    places = set()

    def attempt(data):
        try:
            read(data)
        except InputError:
            pass
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            place = tuple(frame[:2] for frame in frames[-3:])
            if place not in places:
                places.add(place)
                Path(folder, f"finding-{name}-{len(places)}").write_bytes(data)
                print(f"FINDING {len(places)}", *traceback.format_exception(error, limit=-3))

    warnings.simplefilter("error", RuntimeWarning)
    atheris.Setup([sys.argv[0], str(corpus), f"-artifact_prefix={folder}/", *flags], attempt)
    atheris.Fuzz()


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
