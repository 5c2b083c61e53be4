"""What every main shares: --help, warnings about parameters, and the one-line failure."""

import os
import signal
import sys
import warnings
from collections.abc import Callable, Collection
from pathlib import Path

from shearsplit.cli import selfdoc
from shearsplit.cli.par import Par
from shearsplit.cli.session import Session, choose_backend
from shearsplit.cli.tuning import tune_allocator, widen_pipe
from shearsplit.errors import InputError, did_you_mean


def program(main: Callable[[Par], None]) -> Callable[[], None]:
    """Turn the main of M<name>.py into the program sf<name>."""
    source = Path(main.__code__.co_filename)
    name = f"sf{source.stem[1:]}"

    def say(message: object, *_: object) -> None:
        print(f"{name}: {' '.join(str(message).splitlines())}", file=sys.stderr)

    def run() -> None:
        text, arguments = source.read_text(encoding="utf-8"), sys.argv[1:]
        declared = selfdoc.parameters(text)
        warnings.showwarning = say  # type: ignore[assignment]
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that outputs are discarded
        try:
            if {"--help", "-h"} & set(arguments) or (not arguments and os.isatty(0)):
                print(selfdoc.manual(name, main.__globals__["__doc__"], declared), flush=True)
                return
            tune_allocator()
            widen_pipe()
            par = Par(arguments, declared)
            _warn_of_unknown(par, [p.name for p in declared], takes_files="par.files" in text)
            with Session(par, choose_backend(name, par), name) as session:
                session.protect(0)
                main(par)
            return
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python complains as it exits
            sys.exit(128 + signal.SIGPIPE)
        except KeyboardInterrupt:
            sys.exit(128 + signal.SIGINT)
        except InputError as error:
            say(error)
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            say(f"{where}{error.strerror}; check the path, its permissions and the free space")
        except MemoryError:
            say("out of memory; check the sizes in the parameters and the header")
        sys.exit(1)

    return run


def _warn_of_unknown(par: Par, known: Collection[str], takes_files: bool) -> None:
    for key in par.values:
        if key not in known and key not in selfdoc.COMMON:
            warnings.warn(
                f"{key}= is not known, and is ignored{did_you_mean(key, known)}", stacklevel=1
            )
    if par.files and not takes_files:
        raise InputError(
            f"{par.files[0]} is not of the form key=value; write parameters without spaces, "
            "and give the input with <"
        )
