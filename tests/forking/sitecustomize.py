"""Hand a program or a script to the fork server, which has done the imports that it needs.

Python runs this file as it starts, if the folder is first in PYTHONPATH. It must import little.
"""

import _socket
import marshal
import os
import sys


def hand_over(address, arguments):
    """Send the standard streams, the folder and the environment, and return the exit status."""
    server = _socket.socket(_socket.AF_UNIX)
    server.connect(address)
    streams = b"".join(number.to_bytes(4, sys.byteorder) for number in range(3))
    server.sendmsg([b"."], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, streams)])
    server.sendall(marshal.dumps((arguments, os.getcwd(), dict(os.environ))))
    server.shutdown(_socket.SHUT_WR)
    return ord(server.recv(1) or b"\xff")


name = os.path.basename(sys.argv[0])
if (
    (address := os.environ.get("SHEARSPLIT_FORK_SERVER"))
    and os.environ["PYTHONPATH"].startswith(os.path.dirname(__file__))
    and (name.startswith("sf") or name.endswith(".py"))
    and "--help" not in sys.argv  # which shows that each program starts on its own
    and not os.path.exists("matplotlibrc")  # which is read on import
):
    os._exit(hand_over(address, sys.argv))
