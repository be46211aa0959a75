"""Calls into other libraries, which may warn, log or raise anything on a bad file."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from pmu_game.errors import InputError


@contextmanager
def foreign_code(failure: str) -> Iterator[None]:
    """Keep the block quiet, and turn what it raises into an error that starts with `failure`."""
    disabled_level = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        detail = " ".join(str(error).split())[:300]
        raise InputError(f"{failure} ({type(error).__name__}: {detail})") from None
    finally:
        logging.disable(disabled_level)
