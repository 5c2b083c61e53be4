"""Import all that the programs need, once, and then run each that is handed over in a fork.

Standard input is the socket to listen on. Imports would otherwise take a fifth of the tests' time.
"""

import gc
import io
import marshal
import os
import pkgutil
import runpy
import signal
import socket
import sys
import tempfile
import traceback
from contextlib import suppress
from importlib import import_module

from matplotlib.figure import Figure

import shearsplit

LIBRARIES = "distributed matplotlib.pyplot obspy scipy.interpolate scipy.ndimage"


def preload():
    for name in LIBRARIES.split():
        import_module(name)
    for path in pkgutil.walk_packages(shearsplit.__path__, "shearsplit."):
        if not any(part in path.name for part in (".proj", ".madagascar", ".book")):
            import_module(path.name)
    figure = Figure(layout="constrained")
    figure.subplots().set_title("$x$")
    for form in ("pdf", "png"):
        figure.savefig(io.BytesIO(), format=form)
    gc.freeze()


def become(client):
    """Take the place of the process that has connected."""
    for number, stream in enumerate(socket.recv_fds(client, 1, 3)[1]):
        os.dup2(stream, number)
        os.close(stream)
    sys.argv, folder, environment = marshal.loads(client.makefile("rb").read())
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.path[0], tempfile.tempdir = os.path.dirname(os.path.abspath(sys.argv[0])), None
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)


def exit_status():
    try:
        runpy.run_path(sys.argv[0], run_name="__main__")
    except SystemExit as stop:
        if isinstance(stop.code, str):
            print(stop.code, file=sys.stderr)
            return 1
        return stop.code or 0
    except BaseException:
        traceback.print_exc()
        return 1
    finally:
        sys.stdout.flush()
        sys.stderr.flush()
    return 0


def serve():
    listener, parent = socket.socket(fileno=os.dup(0)), os.getppid()
    preload()
    listener.settimeout(1)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while os.getppid() == parent:
        with suppress(TimeoutError), listener.accept()[0] as client:
            if not os.fork():
                try:
                    listener.close()
                    become(client)
                    client.send(bytes([exit_status()]))
                finally:
                    os._exit(0)


if __name__ == "__main__":
    serve()
