"""A contender's process. Pickles in: a workload, then step counts. Out: a version, then runs."""

import gc
import os
import pickle
import signal
import sys
from importlib import import_module


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # it ends when its input does
    with os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)  # what a library prints must not get among the answers
        module = import_module(f"benchmarks.speed.contenders.{sys.argv[1]}")
        contender = module.Contender(pickle.load(sys.stdin.buffer))
        gc.freeze()  # the precomputed targets are not the collector's work
        answer = contender.version
        while True:
            pickle.dump(answer, answers)
            answers.flush()
            try:
                steps = pickle.load(sys.stdin.buffer)
            except EOFError:
                os._exit(0)  # at an ordinary exit, EmbodiK prints a page about leaked objects
            answer = contender.run(steps)


if __name__ == "__main__":
    main()
