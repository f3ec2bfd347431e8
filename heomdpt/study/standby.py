"""A process that has the libraries of tables and figures loaded before any step needs them.

Importing them takes a step longer than the work on a small study, and all cores wait for it. This
process imports them once, at the start of a run, and forks for each step. The step's own process
only lends its output and waits. Where it finds no standby, it does the work itself.
"""

import atexit
import contextlib
import gc
import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import NoReturn

ADDRESS_VARIABLE = "HEOMDPT_STANDBY"
_MODULES = ("data.records", "model.load.family", "analysis.tables.build", "report.build")
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "BLIS")}


@cache
def start() -> str:
    """The standby's address, or nothing if there can be none. It ends with this process."""
    if sys.platform != "linux":  # Elsewhere the system's libraries do not survive a fork.
        return ""
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        folder = tempfile.mkdtemp(prefix="heomdpt-")  # Only its owner can enter it.
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        listener.bind(address := f"{folder}/standby")
        listener.listen()
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
            env=os.environ | _ONE_THREAD,
        )
        atexit.register(process.wait)
        atexit.register(process.kill)
        return address
    return ""


def start_on_idle_core() -> None:
    """Before Snakemake is loaded, which keeps only one core busy."""
    if sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1:
        start()


def delegate(arguments: list[str]) -> int | None:
    """The exit status of a step that the standby has run; None if it has not taken the step."""
    with socket.socket(socket.AF_UNIX) as line, line.makefile("rb") as answers:
        try:
            line.connect(os.environ[ADDRESS_VARIABLE])
            socket.send_fds(line, [b"."], [1, 2])
            line.sendall(
                json.dumps([arguments, str(Path.cwd()), dict(os.environ)]).encode() + b"\n"
            )
            if not answers.readline():
                return None
        except (KeyError, OSError):
            return None
        if status := answers.readline():
            return int(status)
    print("error: the step was killed or has crashed, as for lack of memory", file=sys.stderr)
    return 1


def _serve(listener: socket.socket) -> None:
    from heomdpt.study.stamps import code_digest

    code_digest()  # Stamps must name the code that is loaded, even if it is upgraded later.
    for name in (*_MODULES, "study.aggregate"):
        import_module(f"heomdpt.{name}")
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    # Standard input ends when the run does, however it ends.
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as line:
            if not os.fork():
                listener.close()
                _run_step(line)
    shutil.rmtree(Path(listener.getsockname()).parent)


def _run_step(line: socket.socket) -> NoReturn:
    from heomdpt.study.aggregate import main

    status = 1
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        for target, descriptor in enumerate(socket.recv_fds(line, 1, 2)[1], start=1):
            os.dup2(descriptor, target)
        arguments, folder, environment = json.loads(line.makefile("rb").readline())
        os.chdir(folder)
        os.environ.update(environment)
        threading.Thread(target=_end_with, args=[line], daemon=True).start()
        line.sendall(b"taken\n")
        status = main(*arguments)
    except Exception:
        traceback.print_exc()
    finally:
        with contextlib.suppress(OSError):
            sys.stdout.flush()
            line.sendall(b"%d\n" % status)
        os._exit(status)


def _end_with(line: socket.socket) -> None:
    """To end a step's own process is to end the step."""
    with contextlib.suppress(OSError):
        line.recv(1)
    os._exit(1)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    _serve(socket.socket(fileno=int(sys.argv[1])))
